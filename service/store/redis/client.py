"""A connection to Redis that is made on first use, follows a failover and never waits long."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

from redis.asyncio import Redis, RedisCluster

from service.errors import StoreUnavailable
from service.jobs.tasks import Tasks
from service.store.interface import Report
from service.store.redis import keys as keys
from service.store.redis.address import parse_address
from service.store.redis.connecting import (
    CALLS_AT_ONCE,
    ask_sentinel,
    server_or_cluster,
    single_server,
)
from service.store.redis.failures import FAILURES, as_failure
from service.store.turns import Turns

_WATCH_SECONDS = 1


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
