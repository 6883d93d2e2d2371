"""Build the FastAPI app, with the middleware that a request passes on its way to a route."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Lifespan, Receive, Scope, Send

from service.settings import Settings
from service.telemetry.metrics import ServiceMetrics
from service.web.error_handlers import add_error_handlers
from service.web.middleware.disconnects import Disconnects
from service.web.middleware.head import HeadAsGet
from service.web.middleware.keys import KeyCheck
from service.web.middleware.list_headers import ListHeaders
from service.web.middleware.observer import Observer
from service.web.middleware.origins import Origins
from service.web.middleware.prefix import Prefix
from service.web.middleware.uploads import Uploads
from service.web.spec import DESCRIPTION, complete_spec


class _App(FastAPI):
    """A FastAPI app that runs its middleware outside FastAPI's built-in layers.

    A quote that the fast path answers then never enters those layers.
    """

    @cached_property
    def _front(self) -> ASGIApp:
        app: ASGIApp = super().__call__
        layers, self.user_middleware = self.user_middleware, []
        for layer, arguments, options in reversed(layers):
            app = layer(app, *arguments, **options).__call__  # quicker to call than an instance
        return app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["app"] = self
        if self.root_path:  # every layer must see the path that is routed
            scope["root_path"] = self.root_path
        await self._front(scope, receive, send)


def build_app(
    settings: Settings,
    metrics: ServiceMetrics,
    lifespan: Lifespan[FastAPI],
    routers: Iterable[APIRouter],
    fast_path: Callable[[ASGIApp], ASGIApp],
) -> FastAPI:
    app = _App(
        title="Spotband",
        version=version("spotband"),
        description=DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    # Routes are tried in order, and an included router is matched twice: so they are kept flat.
    app.router.routes[:0] = [route for router in routers for route in router.routes]
    add_error_handlers(app)
    complete_spec(app)
    app.user_middleware += _layers(settings, metrics, fast_path)
    return app


def _layers(
    settings: Settings, metrics: ServiceMetrics, fast_path: Callable[[ASGIApp], ASGIApp]
) -> Iterator[Middleware]:
    """The middleware, in the order in which a request passes it."""
    yield Middleware(Observer, metrics)
    if settings.root_path:
        yield Middleware(Prefix, settings.root_path)
    if settings.allowed_hosts or not settings.has_keys:  # another site's page has no key
        yield Middleware(Origins, settings.allowed_hosts)
    if settings.has_keys:
        yield Middleware(KeyCheck, settings.api_keys, settings.read_keys)
    yield Middleware(Uploads, settings.body_timeout_seconds)
    yield Middleware(fast_path)
    yield Middleware(Disconnects)
    yield Middleware(ListHeaders)
    yield Middleware(HeadAsGet)
