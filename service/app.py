"""The one place where the parts are wired together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI

from service import probes
from service.console import routes as console
from service.markets import feed as changes
from service.markets import routes as markets
from service.markets.mirror import Mirror
from service.markets.poller import Poller
from service.markets.registry import Registry
from service.metrics import Metrics
from service.policies import routes as policies
from service.policies.catalog import Catalog
from service.policies.memory import Memory
from service.pool import Pool
from service.quotes import routes as quotes
from service.quotes.sources import Sources
from service.settings import Settings
from service.store.interface import Store
from service.store.redis import RedisStore
from service.store.sqlite import SqliteStore
from service.tasks import Tasks
from service.traffic import routes as traffic
from service.web.access import Access
from service.web.error_handlers import add_error_handlers
from service.web.observer import Observer
from service.web.spec import DESCRIPTION, complete_spec
from service.web.stopping import when_stopping
from solver.fields import DAY_SECONDS


def create_app(settings: Settings | None = None) -> FastAPI:
    """Nothing is opened or started until the app serves."""
    settings = settings or Settings()
    store, metrics, tasks = _store(settings), Metrics(), Tasks()
    queue, deadline = settings.solver_queue, settings.solver_deadline_seconds
    pool, restoring = Pool(settings.solver_processes, queue, deadline), Pool(1, queue, deadline)
    memory, ttl = Memory(settings.cache_mb * 2**20), settings.policy_ttl_days * DAY_SECONDS
    catalog = Catalog(store, tasks, metrics, memory, solving=pool, restoring=restoring, ttl=ttl)
    mirror, feed = Mirror(store, catalog), changes.Feed(store, tasks)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.openapi()  # built now, since it would hold up quotes later
        tasks.start("follow markets", Poller(store, mirror, feed, metrics).run)
        with when_stopping(feed.close):
            yield
        await tasks.close()
        pool.close()
        restoring.close()
        await store.close()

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
    routers = (
        quotes.router(Sources(catalog, mirror)),
        policies.router(catalog, pool),
        markets.router(Registry(store, catalog, mirror)),
        changes.router(feed),
        traffic.router(catalog, pool),
        probes.router(store, metrics),
        console.router(),
    )
    # Routes are tried in order, and an included router is matched twice: so flat, quotes first.
    app.router.routes[:0] = [route for router in routers for route in router.routes]
    add_error_handlers(app)
    complete_spec(app)
    if settings.api_keys or settings.read_keys:
        app.add_middleware(Access, settings.api_keys, settings.read_keys)
    app.add_middleware(Observer, metrics)
    return app


def _store(settings: Settings) -> Store:
    if settings.redis_url:
        return RedisStore([url.get_secret_value() for url in settings.redis_url])
    return SqliteStore(settings.sqlite_path)
