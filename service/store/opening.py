"""The choice between the two stores."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import SecretStr

from service.store.interface import TIMEOUT_SECONDS, Report, Store
from service.store.redis.store import RedisStore
from service.store.sqlite import SqliteStore


def open_store(
    redis_urls: Sequence[SecretStr], path: Path, report: Report, timeout: float = TIMEOUT_SECONDS
) -> Store:
    """Redis if there is a URL, or else the SQLite file. Nothing is opened until it is used."""
    if redis_urls:
        return RedisStore([url.get_secret_value() for url in redis_urls], report, timeout)
    return SqliteStore(path, report, timeout)
