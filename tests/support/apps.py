"""Factories of the service's app with a part removed or a bug added, for tests and benchmarks."""

from unittest.mock import patch

from service.app import create_app
from service.quotes.fast_path import FastPath
from service.telemetry.metrics import ServiceMetrics


def without_fast_path():
    app = create_app()
    (layer,) = [each for each in app.user_middleware if getattr(each.cls, "func", 0) is FastPath]
    app.user_middleware.remove(layer)
    return app


def without_quote_routes():
    app = create_app()
    app.router.routes = [each for each in app.routes if "quotes" not in getattr(each, "tags", ())]
    return app


def without_quote_counts():
    metrics = ServiceMetrics()
    metrics.count_quote = metrics.count_quotes = lambda *_, **__: None
    with patch("service.app.Metrics", return_value=metrics):
        return create_app()


def with_a_bug():
    app = create_app()
    app.get("/bug")(lambda: 1 / 0)
    return app
