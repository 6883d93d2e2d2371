"""The routes for liveness, readiness and Prometheus metrics, which need no API key."""

import asyncio
from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from pydantic import Field

from service.audits.overview import Overview
from service.errors import StoreUnavailable
from service.store.interface import Store
from service.telemetry.metrics import ServiceMetrics
from service.web.routing import new_router
from service.web.spec import error
from solver.fields import Result


class Health(Result):
    """The answer to a probe that passes."""

    status: Literal["ok"] = Field(description="Always `ok`.")


class _Verdicts(Collector):
    """A Prometheus collector that reports how many markets have each audit verdict.

    The counts are read from the store, so that all workers and replicas agree.
    """

    def __init__(self, counts: dict[str, int]) -> None:
        self._counts = counts

    def collect(self) -> list[GaugeMetricFamily]:
        about = "Markets in the store, by the latest audit of their current revision."
        gauge = GaugeMetricFamily("spotband_markets", about, labels=["verdict"])
        for verdict, count in self._counts.items():
            gauge.add_metric([verdict], count)
        return [gauge]


def router(store: Store, metrics: ServiceMetrics, overview: Overview) -> APIRouter:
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
    async def get_metrics() -> Response:
        """Prometheus metrics, added up across workers."""
        text = await asyncio.to_thread(metrics.render)
        with suppress(StoreUnavailable):  # no count is better than a stale one
            text += generate_latest(_Verdicts(await overview.verdicts()))
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return routes
