"""Connect to one Redis server, a cluster, or the primary that Sentinel names.

The client connects on first use, follows a failover, limits the time of each call, and turns each
error into a `StoreUnavailable` with its cause.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

from redis.asyncio import Redis, RedisCluster

from service.errors import StoreCause, StoreUnavailable
from service.jobs.tasks import Tasks
from service.store.interface import Report
from service.store.redis import keys
from service.store.redis.address import parse_address
from service.store.redis.discovery import (
    CALLS_AT_ONCE,
    FAILURES,
    Options,
    Sentinels,
    server_or_cluster,
    single_server,
)
from service.store.turns import Turns

_WATCH_SECONDS = 1

# Errors are told apart by their text: the library has no class for some, nor for a script's.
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
    """Runs Redis commands with a time limit, and reconnects after a failover.

    `urls` names one server, any nodes of a cluster, or Sentinels. `report` is called with each
    failure, and `timeout` is in seconds.
    """

    def __init__(self, urls: Sequence[str], report: Report, timeout: float) -> None:
        self._addresses = deque(parse_address(url) for url in urls)
        self._report, self._timeout = report, timeout
        self._client: Redis | RedisCluster | None = None
        self._sentinels = (
            Sentinels(self._addresses, timeout) if self._addresses[0].primary else None
        )
        self._primary: Options | None = None  # as the Sentinels last gave it
        self._connecting, self._tasks = asyncio.Lock(), Tasks()
        # redis-py's pools raise when they run out of connections, so calls queue here first.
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
                # A demoted primary stays connected, so reconnect to reach the new one.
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
            if self._client is None and self._sentinels:
                self._primary = self._primary or await self._ask(self._sentinels)
                self._client = single_server(self._primary, self._timeout)
            elif self._client is None:
                self._client = await self._from_next_url()
            return self._client

    async def _ask(self, sentinels: Sentinels) -> Options:
        # Shared, so that it outlasts a caller who cannot wait for a hung Sentinel.
        return await self._tasks.share("ask", lambda: sentinels.primary(self._primary))

    async def _from_next_url(self) -> Redis | RedisCluster:
        self._addresses.rotate(-1)  # after a failure, the next call tries the next node
        return await server_or_cluster(self._addresses[-1].options, self._timeout)

    async def _watch(self) -> None:
        """Check every second that the client is connected to the current primary or cluster.

        A primary that has been replaced may still answer, so ordinary reads would not show it.
        """
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            with suppress(StoreUnavailable, *FAILURES):  # with no Sentinel, the last primary serves
                if self._sentinels:
                    if (primary := await self._ask(self._sentinels)) != self._primary:
                        self._primary = primary
                        self._disconnect()
                elif isinstance(self._client, RedisCluster):
                    await self._follow_cluster()
                elif self._client:
                    await self("ZREM", keys.NAMES, "")  # a write that changes nothing

    async def _follow_cluster(self) -> None:
        """Reconnect to the Redis cluster through a configured URL, if it has stopped answering.

        This finds the cluster again when all its nodes have changed address. If the new connection
        fails too, the old one is kept and the error is raised.
        """
        with suppress(StoreUnavailable):
            await self("EXISTS", keys.NAMES)
            return
        fresh: Any = await self._from_next_url()
        try:
            # Test the new client first: in a failover, the URL may name the node that is down.
            await fresh.exists(keys.NAMES)
        except BaseException:
            await fresh.aclose()
            raise
        self._disconnect()
        self._client = fresh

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
        if self._sentinels:
            await self._sentinels.close()


def as_failure(error: Exception) -> StoreUnavailable:
    reply = f"{type(error).__name__}: {error}"
    return StoreUnavailable(
        next((c for w, c in _CAUSES.items() if w in reply), "unreachable"), reply
    )
