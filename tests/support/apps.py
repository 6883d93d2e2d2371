"""The service with one of its two ways of answering quotes taken out."""

from service.app import create_app
from service.quotes.fast_path import FastPath


def without_fast_path():
    app = create_app()
    (layer,) = [each for each in app.user_middleware if getattr(each.cls, "func", 0) is FastPath]
    app.user_middleware.remove(layer)
    return app


def without_quote_routes():
    app = create_app()
    app.router.routes = [each for each in app.routes if "quotes" not in getattr(each, "tags", ())]
    return app
