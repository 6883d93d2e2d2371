"""Cache problems and solutions in Redis, with an expiry.

Large values are read and written in pieces. Solutions are deleted when other data needs the memory.
"""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import suppress
from time import monotonic
from typing import Any

from redis.asyncio import RedisCluster
from redis.exceptions import ResponseError

from service.errors import StoreUnavailable
from service.store.redis import keys
from service.store.redis.client import RedisClient

_PIECE = 2**18  # bytes; each piece is one call, with its own time limit
_LARGE_AT_ONCE = 2
_MAX_OF_MEMORY = 0.8
_SPARE_BYTES = 2**20  # freed beyond the need, so that the next write finds room too
_REST_SECONDS = 5

# A value of the wrong type reads as missing.
_READ = """
local piece = redis.pcall('GETRANGE', KEYS[1], ARGV[1], ARGV[2])
return type(piece) == 'string' and piece or ''
"""
_WRITE = "redis.call('SETRANGE', KEYS[1], ARGV[1], ARGV[2]) redis.call('EXPIRE', KEYS[1], 30)"
_FINISH = "redis.call('RENAME', KEYS[1], KEYS[2]) redis.call('PEXPIRE', KEYS[2], ARGV[1])"
_DROP = """
local size = redis.pcall('STRLEN', KEYS[1])
redis.call('DEL', KEYS[1])
return tonumber(size) or 0
"""
_PUBLISHED = """
for i, id in ipairs(ARGV) do ARGV[i] = redis.call('HEXISTS', KEYS[1], id) end
return ARGV
"""


class RedisCache:
    def __init__(self, redis: RedisClient) -> None:
        self._redis = redis
        self._large, self._dropping = asyncio.Semaphore(_LARGE_AT_ONCE), asyncio.Lock()
        self._crowded_until = 0.0

    async def get(self, key: str) -> bytes | None:
        async def piece(start: int) -> bytes:
            return bytes(await self._redis("EVAL", _READ, 1, key, start, start + _PIECE - 1))

        pieces = [await piece(0)]
        while len(pieces[-1]) == _PIECE:
            async with self._large:
                pieces.append(await piece(len(pieces) * _PIECE))
        return b"".join(pieces) or None

    async def set(self, key: str, value: bytes, milliseconds: int) -> None:
        if len(value) <= _PIECE:
            await self._redis("SET", key, value, "PX", milliseconds)
            return
        draft = keys.draft(key, secrets.token_hex(8))
        try:
            # The last piece first, so that Redis allocates the value once.
            for start in reversed(range(0, len(value), _PIECE)):
                async with self._large:
                    await self._redis(
                        "EVAL", _WRITE, 1, draft, start, value[start : start + _PIECE]
                    )
        except StoreUnavailable as failure:
            if failure.cause == "out_of_memory":
                await self._redis("DEL", draft)
            raise
        await self._redis("EVAL", _FINISH, 2, draft, key, milliseconds)

    async def has_room(self, key: str, size: int) -> bool:
        """Try to make room for `size` bytes at `key`, and return whether they now fit.

        Cached solutions are deleted as needed to stay well below Redis's `maxmemory`. At that
        limit, Redis refuses writes or, under some eviction policies, deletes markets.
        """

        async def memory(client: Any) -> Any:
            with suppress(ResponseError):  # with INFO denied, only a refused write will tell
                return await client.execute_command("INFO", "memory", **_node(client, key))

        found = await self._redis.run(memory) or {}
        most = _MAX_OF_MEMORY * found.get("maxmemory", 0)
        if not most or (excess := found["used_memory"] + size - most) <= 0:
            return True
        if size > most or monotonic() < self._crowded_until:
            return False
        if await self.drop_solutions(key, excess) >= excess:
            return True
        self._crowded_until = monotonic() + _REST_SECONDS  # other data fills it: do not scan again
        return False

    async def drop_solutions(self, beside: str, size: float) -> int:
        """Delete cached solutions to free `size` bytes, and return the bytes actually freed.

        In a cluster, only the node that holds the key `beside` is affected.
        """
        freed = 0
        async with self._dropping:
            async for key in self._least_needed(beside):
                freed += await self._redis("EVAL", _DROP, 1, key)
                if freed >= size + _SPARE_BYTES:
                    break
        return freed

    async def _least_needed(self, beside: str) -> AsyncIterator[str]:
        """Yield the keys of cached solutions in the order to delete them: markets' solutions last.

        In a cluster, only the node that holds the key `beside` is scanned.
        """

        async def scan(client: Any) -> Any:
            found = await client.scan(cursor, keys.ANY_SOLUTION, 1000, **_node(client, beside))
            return (*found[0].values(), found[1]) if isinstance(client, RedisCluster) else found

        cursor, of_markets = 0, []
        while True:
            cursor, page = await self._redis.run(scan)
            found = [key.decode(errors="replace") for key in page]
            ids = map(keys.policy_id_in, found)
            published = found and await self._redis("EVAL", _PUBLISHED, 1, keys.PROBLEMS, *ids)
            for key, is_published in zip(found, published, strict=True):
                if is_published:
                    of_markets.append(key)
                else:
                    yield key
            if not cursor:
                break
        for key in of_markets:
            yield key


def _node(client: Any, key: str) -> dict[str, Any]:
    is_cluster = isinstance(client, RedisCluster)
    return {"target_nodes": client.get_node_from_key(key)} if is_cluster else {}
