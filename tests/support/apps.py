"""The service, altered to reach what no request alone can."""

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


def with_a_bug():
    app = create_app()
    app.get("/bug")(lambda: 1 / 0)
    return app
