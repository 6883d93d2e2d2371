"""A connection to one Redis server, a cluster, or the primary that Sentinel names.

It is made on first use, follows a failover, never waits long, and gives each error its cause.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

from redis import exceptions
from redis.asyncio import ConnectionPool, Redis, RedisCluster
from redis.asyncio.connection import SSLConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError, ResponseError

from service.errors import StoreCause, StoreUnavailable
from service.jobs.tasks import Tasks
from service.store.interface import Report
from service.store.redis import keys
from service.store.redis.address import Address, parse_address
from service.store.turns import Turns

_WATCH_SECONDS = 1

CALLS_AT_ONCE = 32

FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
# By their words, since the library has no class for some, and none for an error inside a script.
_CAUSES: dict[str, StoreCause] = {
    "'maxmemory'": "out_of_memory",
    "read only replica": "read_only",
    "good replicas": "read_only",
    "MISCONF": "disk",
    "AuthenticationError": "denied",
    "NoPermissionError": "denied",
    "The user executing the script": "denied",
    "ACL failure": "denied",
    "ResponseError": "error",
}


class RedisClient:
    """`urls` has one server, any nodes of a cluster, or Sentinels."""

    def __init__(self, urls: Sequence[str], report: Report, timeout: float) -> None:
        self._addresses = deque(parse_address(url) for url in urls)
        self._report, self._timeout = report, timeout
        self._client: Redis | RedisCluster | None = None
        self._primary: dict[str, Any] | None = None  # as Sentinel last gave it
        self._connecting, self._tasks = asyncio.Lock(), Tasks()
        # The library's pools raise when they run out, so callers take turns before them.
        self._turns = Turns(CALLS_AT_ONCE)

    async def __call__(self, *command: str | bytes | int) -> Any:
        return await self.run(lambda client: client.execute_command(*command))

    async def run(self, call: Callable[[Any], Awaitable[Any]]) -> Any:
        async def attempt() -> Any:
            client = None
            try:
                return await call(client := self._client or await self._connect())
            except FAILURES as error:
                failure = as_failure(error)
                # A demoted primary keeps its connections, while its name now leads elsewhere.
                if failure.cause == "read_only" and client is self._client:
                    self._disconnect()
                raise failure from error

        try:
            try:
                return await self._turns.run(attempt, self._timeout)
            except StoreUnavailable as failure:
                if failure.cause != "read_only":
                    raise
                return await self._turns.run(attempt, self._timeout)
        except StoreUnavailable as failure:
            self._report(failure)
            raise

    async def _connect(self) -> Redis | RedisCluster:
        async with self._connecting:
            self._tasks.start("watch", self._watch)
            if self._client is None and self._addresses[0].primary:
                self._primary = self._primary or await self._ask_sentinel()
                self._client = single_server(self._primary, self._timeout)
            elif self._client is None:
                self._addresses.rotate(-1)  # after a failure, the next call tries the next node
                self._client = await server_or_cluster(self._addresses[-1].options, self._timeout)
            return self._client

    async def _ask_sentinel(self) -> dict[str, Any]:
        """Keeps to one that answers, so that two who disagree cannot send us to and fro."""
        address = self._addresses[0]
        try:
            return await ask_sentinel(address, self._timeout)
        except BaseException:
            if address is self._addresses[0]:
                self._addresses.rotate(-1)
            raise

    async def _watch(self) -> None:
        """A primary that has been replaced may go on answering, with data that grows stale."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if self._addresses[0].primary:
                with suppress(*FAILURES):  # with no Sentinel, the last primary serves
                    if (primary := await self._ask_sentinel()) != self._primary:
                        self._primary = primary
                        self._disconnect()
            elif isinstance(self._client, Redis):
                with suppress(StoreUnavailable):
                    await self("ZREM", keys.NAMES, "")  # a write that changes nothing

    def _disconnect(self) -> None:
        async def close(client: Redis | RedisCluster) -> None:
            try:
                await asyncio.sleep(self._timeout)  # for the calls that still use it
            finally:
                with suppress(*FAILURES):
                    await client.aclose()

        if old := self._client:
            self._client = None
            self._tasks.start(old, lambda: close(old))

    async def close(self) -> None:
        self._disconnect()
        await asyncio.sleep(0)  # so that the task has begun, and closes its client when cancelled
        await self._tasks.close()


def _limits(seconds: float) -> dict[str, Any]:
    return {
        # Below the overall limit, so that a cluster client learns which node has hung.
        "socket_timeout": 0.8 * seconds,
        "socket_connect_timeout": 0.4 * seconds,
        # One retry replaces a connection that a restart of the server has left stale.
        "retry": Retry(NoBackoff(), 1),
        "max_connections": 2 * CALLS_AT_ONCE,
    }


def single_server(options: dict[str, Any], seconds: float) -> Redis:
    return Redis.from_pool(ConnectionPool(**_limits(seconds) | options))


async def server_or_cluster(options: dict[str, Any], seconds: float) -> Redis | RedisCluster:
    async with single_server(options, seconds) as probe:
        try:
            # INFO would say too, but a user with -@dangerous may not run it.
            await probe.execute_command("CLUSTER", "SLOTS")  # type: ignore[no-untyped-call]
        except ResponseError:
            return single_server(options, seconds)
    options = _limits(seconds) | options
    secure = options.pop("connection_class", None) is SSLConnection
    try:
        return RedisCluster(require_full_coverage=False, ssl=secure, **options)
    except TypeError as error:
        raise ConnectionError(f"the URL has an option that a cluster cannot use: {error}") from None


async def ask_sentinel(address: Address, seconds: float) -> dict[str, Any]:
    """The connection options of the primary."""
    async with single_server(address.sentinel_options, seconds) as sentinel:
        command = "SENTINEL", "GET-MASTER-ADDR-BY-NAME", address.primary
        found = await sentinel.execute_command(*command)  # type: ignore[no-untyped-call]
    if not found:
        raise ConnectionError(f"Sentinel knows no primary named {address.primary!r}")
    return address.options | {"host": found[0].decode(), "port": int(found[1])}


def as_failure(error: Exception) -> StoreUnavailable:
    reply = f"{type(error).__name__}: {error}"
    return StoreUnavailable(
        next((c for w, c in _CAUSES.items() if w in reply), "unreachable"), reply
    )
