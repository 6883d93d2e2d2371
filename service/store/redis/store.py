"""The store in Redis, which any number of replicas share."""

from collections.abc import Awaitable, Callable, Sequence
from itertools import chain
from math import ceil
from typing import Any

from service.errors import StoreUnavailable
from service.store.interface import (
    PAST_ANY_NAME,
    TIMEOUT_SECONDS,
    Attachment,
    History,
    Report,
    Revision,
)
from service.store.redis import keys
from service.store.redis.cache import RedisCache
from service.store.redis.client import RedisClient


class RedisStore:
    def __init__(
        self, urls: Sequence[str], report: Report, timeout: float = TIMEOUT_SECONDS
    ) -> None:
        self._redis = RedisClient(urls, report, timeout)
        self._cache = RedisCache(self._redis)

    async def _making_room(self, key: str, size: int, write: Callable[[], Awaitable[Any]]) -> Any:
        """Return the result of `write`, deleting cached solutions and retrying if Redis is full.

        `key` and `size` say where it writes and how many bytes, and so where and how much to free.
        """
        while True:
            try:
                return await write()
            except StoreUnavailable as failure:
                if failure.cause != "out_of_memory":
                    raise
                if not await self._cache.drop_solutions(key, size):
                    return await write()  # another writer may have dropped the last of them

    async def _change_markets(self, script: str, name: str, *values: str | bytes | int) -> Any:
        touched = [keys.HEADS, keys.NAMES, keys.CHANGES, keys.PROBLEMS]
        touched += keys.attachments("promises"), keys.revisions(name)
        return await self._write(script, touched, name, *values)

    async def _write(self, script: str, touched: list[str], *values: str | bytes | int) -> Any:
        command = "EVAL", script, len(touched), *touched, *values
        size = sum(len(each) for each in values if isinstance(each, bytes))
        return await self._making_room(keys.HEADS, size, lambda: self._redis(*command))

    async def problem(self, policy_id: str) -> bytes | None:
        lasting: bytes | None = await self._redis("HGET", keys.PROBLEMS, policy_id)
        return lasting or await self._cache.get(keys.problem(policy_id))

    async def solution(self, policy_id: str, version: str) -> bytes | None:
        return await self._cache.get(keys.solution(policy_id, version))

    async def save(
        self, policy_id: str, version: str, problem: bytes, solution: bytes, seconds: float
    ) -> None:
        async def keep(key: str, value: bytes) -> None:
            milliseconds = ceil(seconds * 1000)
            await self._making_room(
                key, len(value), lambda: self._cache.set(key, value, milliseconds)
            )

        await keep(keys.problem(policy_id), problem)
        key = keys.solution(policy_id, version)
        try:
            if await self._cache.has_room(key, len(solution)):
                await keep(key, solution)
        except StoreUnavailable as failure:
            if failure.cause != "out_of_memory":  # the id works without its solution
                raise

    async def renew(self, policy_id: str, version: str, seconds: float) -> bool:
        both = keys.problem(policy_id), keys.solution(policy_id, version)
        return bool(await self._redis("EVAL", keys.RENEW, 2, *both, ceil(seconds * 1000)))

    async def head(self, name: str) -> bytes | None:
        head: bytes | None = await self._redis("HGET", keys.HEADS, name)
        return head

    async def swap(
        self, name: str, expected: bytes | None, head: bytes, revision: Revision | None
    ) -> bool:
        values = expected or b"", head, *(revision or ())
        return bool(await self._change_markets(keys.SWAP, name, *values))

    async def heads(self, prefix: str, after: str, limit: int) -> list[bytes]:
        names = f"[{prefix}" if prefix > after else f"({after}", f"({prefix}{PAST_ANY_NAME}"
        return list(await self._redis("EVAL", keys.LIST, 2, keys.HEADS, keys.NAMES, *names, limit))

    async def revisions(self, name: str, before: int, limit: int) -> list[bytes]:
        key = keys.revisions(name)
        return list(await self._redis("ZREVRANGEBYSCORE", key, f"({before}", 0, "LIMIT", 0, limit))

    async def revisions_from(self, name: str, first: int, limit: int) -> list[bytes]:
        key = keys.revisions(name)
        return list(await self._redis("ZRANGEBYSCORE", key, first, "+inf", "LIMIT", 0, limit))

    async def changes(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        found = await self._redis("EVAL", keys.CHANGED, 2, keys.HEADS, keys.CHANGES, after, limit)
        return [
            (int(float(point)), head) for head, point in zip(found[::2], found[1::2], strict=True)
        ]

    async def attachments(self, kind: Attachment, wanted: Sequence[str]) -> list[bytes | None]:
        return list(await self._redis("HMGET", keys.attachments(kind), *wanted))

    async def attach(
        self, key: str, records: dict[Attachment, bytes], if_head: bytes | None = None
    ) -> bool:
        touched = [keys.HEADS, *map(keys.attachments, records)]
        return bool(await self._write(keys.ATTACH, touched, key, if_head or b"", *records.values()))

    async def add_problem(self, policy_id: str, problem: bytes) -> None:
        command = "HSET", keys.PROBLEMS, policy_id, problem
        await self._making_room(keys.PROBLEMS, len(problem), lambda: self._redis(*command))

    async def add_market(self, history: History) -> bool:
        name, point, head, live, revisions = history
        values: list[Any] = [head, point, int(live), *chain.from_iterable(revisions)]
        return bool(await self._change_markets(keys.ADD, name, *values))

    async def close(self) -> None:
        await self._redis.close()
