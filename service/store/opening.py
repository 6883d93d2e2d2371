"""The store that the settings name."""

from service.settings import Settings
from service.store.interface import TIMEOUT_SECONDS, Report, Store
from service.store.redis import RedisStore
from service.store.sqlite import SqliteStore


def open_store(settings: Settings, report: Report, timeout: float = TIMEOUT_SECONDS) -> Store:
    """Nothing is opened until it is used."""
    if settings.redis_url:
        return RedisStore([url.get_secret_value() for url in settings.redis_url], report, timeout)
    return SqliteStore(settings.sqlite_path, report, timeout)
