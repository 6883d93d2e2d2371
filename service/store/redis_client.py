"""A connection to Redis or Redis Cluster that is made on first use and never waits long."""

import asyncio
from collections.abc import Sequence
from typing import Any

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException, RedisError

from service.errors import StoreUnavailable
from service.store.interface import TIMEOUT_SECONDS

_CONNECTIONS = 32
_FAILURES = (RedisError, RedisClusterException, OSError)


class RedisClient:
    """`urls` has one server, or any nodes of a cluster; which it is, the server says."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._urls = list(urls)
        self._client: Redis | RedisCluster | None = None
        self._connecting = asyncio.Lock()
        # The library's pools raise when they run out, so callers take turns before them.
        self._turns = asyncio.Semaphore(_CONNECTIONS)

    async def __call__(self, *command: str | bytes | int) -> Any:
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS), self._turns:
                client: Any = self._client or await self._connect()
                return await client.execute_command(*command)
        except _FAILURES as error:
            raise StoreUnavailable(f"{type(error).__name__}: {error}") from error

    async def _connect(self) -> Redis | RedisCluster:
        async with self._connecting:
            if self._client is None:
                url = self._urls.pop(0)
                self._urls.append(url)  # after a failure, the next call tries the next node
                self._client = await _open(url)
            return self._client

    async def close(self) -> None:
        if self._client:
            await self._client.aclose()


async def _open(url: str) -> Redis | RedisCluster:
    options: dict[str, Any] = {
        # Below the overall limit, so that a cluster client learns which node has hung.
        "socket_timeout": 0.8 * TIMEOUT_SECONDS,
        "socket_connect_timeout": 0.4 * TIMEOUT_SECONDS,
        # One retry replaces a connection that a restart of the server has left stale.
        "retry": Retry(NoBackoff(), 1),
        "max_connections": 2 * _CONNECTIONS,
    }
    async with Redis.from_url(url, **options) as probe:
        clustered = (await probe.info("cluster")).get("cluster_enabled")
    if clustered:
        return RedisCluster.from_url(url, require_full_coverage=False, **options)
    client: Redis = Redis.from_url(url, **options)
    return client
