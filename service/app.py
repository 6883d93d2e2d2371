"""Build the service's parts and wire them together into one FastAPI app."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI

from service import probes
from service.audits import routes as audits
from service.audits.overview import Overview
from service.console import routes as console
from service.jobs.pool import Pool
from service.jobs.tasks import Tasks
from service.markets import feed as changes
from service.markets import routes as markets
from service.markets.mirror import Mirror
from service.markets.poller import Poller
from service.markets.promises import Promises
from service.markets.registry import Registry
from service.policies import routes as policies
from service.policies.catalog import Catalog
from service.policies.memory import Memory
from service.policies.repository import Repository
from service.quotes import routes as quotes
from service.quotes.fast_path import FastPath
from service.quotes.sources import QuoteSources
from service.settings import Settings, warn_of_unknown_variables
from service.store.failures import Failures
from service.store.opening import open_store
from service.telemetry.metrics import ServiceMetrics
from service.traffic import fits
from service.traffic import routes as traffic
from service.web.application import build_app
from service.web.stopping import when_stopping
from solver.fields import DAY_SECONDS


def create_app(settings: Settings | None = None) -> FastAPI:
    """Build the service's app. Nothing is opened or started until the app begins to serve."""
    settings = settings or Settings()
    metrics, tasks = ServiceMetrics(), Tasks()
    store = open_store(settings.redis_url, settings.sqlite_path, Failures(metrics).report)
    queue, deadline = settings.solver_queue, settings.solver_deadline_seconds
    pool, reloading = Pool(settings.solver_processes, queue, deadline), Pool(1, queue, deadline)
    memory, ttl = Memory(settings.cache_mb * 2**20), settings.policy_ttl_days * DAY_SECONDS
    repository = Repository(store, ttl)
    catalog = Catalog(repository, tasks, metrics, memory, solving=pool, reloading=reloading)
    mirror, feed = Mirror(store, catalog, tasks), changes.Feed(store, tasks)
    registry = Registry(store, catalog, mirror)
    overview = Overview(store, Promises(store, repository, catalog, tasks), tasks)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        warn_of_unknown_variables()
        app.openapi()  # built now, since it would hold up quotes later
        tasks.start("follow markets", Poller(store, mirror, feed, metrics).run)
        with when_stopping(feed.close):
            yield
        await tasks.close()
        pool.close()
        reloading.close()
        await store.close()

    sources = QuoteSources(catalog, mirror)
    routers = (
        quotes.router(sources, metrics),
        policies.router(catalog, pool),
        markets.router(registry),
        changes.router(feed),
        traffic.router(catalog, pool),
        fits.router(catalog, pool),
        audits.router(store, registry, catalog, overview, pool),
        probes.router(store, metrics, overview),
        console.router(),
    )
    return build_app(
        settings, metrics, lifespan, routers, partial(FastPath, sources, metrics=metrics)
    )
