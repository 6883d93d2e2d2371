"""The FastAPI app, and the layers that a request passes on its way to a route."""

from collections.abc import Callable, Iterable
from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from starlette.types import ASGIApp, Lifespan

from service.metrics import Metrics
from service.settings import Settings
from service.web.access import Access
from service.web.error_handlers import add_error_handlers
from service.web.observer import Observer
from service.web.spec import DESCRIPTION, complete_spec


def build_app(
    settings: Settings,
    metrics: Metrics,
    lifespan: Lifespan[FastAPI],
    routers: Iterable[APIRouter],
    fast_path: Callable[[ASGIApp], ASGIApp],
) -> FastAPI:
    app = FastAPI(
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
    app.add_middleware(fast_path)
    if settings.api_keys or settings.read_keys:
        app.add_middleware(Access, settings.api_keys, settings.read_keys)
    app.add_middleware(Observer, metrics)
    return app
