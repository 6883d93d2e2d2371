"""Create the store that the settings call for: Redis or SQLite."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import SecretStr

from service.store.interface import TIMEOUT_SECONDS, Report, Store
from service.store.sqlite import SqliteStore


def open_store(
    redis_urls: Sequence[SecretStr], path: Path, report: Report, timeout: float = TIMEOUT_SECONDS
) -> Store:
    """Return a Redis store if a URL is given, or else a SQLite one in the file `path`.

    Both connect on first use, call `report` with each failure, and limit a call to `timeout`
    seconds.
    """
    if redis_urls:
        from service.store.redis.store import RedisStore  # redis-py is slow to import

        return RedisStore([url.get_secret_value() for url in redis_urls], report, timeout)
    return SqliteStore(path, report, timeout)
