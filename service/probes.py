"""Liveness, readiness and metrics. They need no key."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field

from service.store.interface import Store
from service.telemetry.metrics import Metrics
from service.web.routing import new_router
from service.web.spec import error
from solver.fields import Result


class Health(Result):
    """The answer to a probe that passes."""

    status: Literal["ok"] = Field(description="Always `ok`.")


def router(store: Store, metrics: Metrics) -> APIRouter:
    routes = new_router("operations")

    @routes.get("/healthz")
    async def check_health() -> Health:
        """The process is serving. Warm quotes work even while the store is down."""
        return Health(status="ok")

    @routes.get("/readyz", responses={503: error(503)})
    async def check_readiness() -> Health:
        """The store answers too."""
        await store.head("readyz")
        return Health(status="ok")

    @routes.get("/metrics", response_class=PlainTextResponse)
    def get_metrics() -> Response:
        """Prometheus metrics, added up across workers."""
        return Response(metrics.render(), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return routes
