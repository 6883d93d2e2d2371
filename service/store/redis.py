"""The store in Redis, which any number of replicas share.

Braces in a key pick its cluster slot. Policies spread over the cluster, while all market data
shares one slot, so that one script can change it atomically.
"""

from collections.abc import Sequence
from math import ceil

from service.store.interface import PAST_ANY_NAME, Revision
from service.store.redis_client import RedisClient

_HEADS, _NAMES, _CHANGES, _PROBLEMS, _REVISIONS = (
    f"spotband:{{markets}}:{name}"
    for name in ("heads", "names", "changes", "problems", "revisions:")
)

_RENEW = """
return redis.call('PEXPIRE', KEYS[1], ARGV[1]) * redis.call('PEXPIRE', KEYS[2], ARGV[1])
"""

_SWAP = """
local heads, names, changes, problems, revisions = unpack(KEYS)
local name, expected, head, number, policy_id, problem = unpack(ARGV)
local current = redis.call('HGET', heads, name) or ''
if current == head then return 1 end  -- a retry, after the first reply was lost
if current ~= expected then return 0 end

-- Points follow the clock, so that they keep rising even if the data is lost or restored.
local now = redis.call('TIME')
local latest = redis.call('ZRANGE', changes, -1, -1, 'WITHSCORES')[2] or 0
local point = math.max(now[1] * 1e6 + now[2], latest + 1)
redis.call('ZADD', changes, string.format('%.0f', point), name)
redis.call('HSET', heads, name, head)
if number then
    redis.call('ZADD', names, 0, name)
    redis.call('ZADD', revisions, number, head)
    redis.call('HSET', problems, policy_id, problem)
else
    redis.call('ZREM', names, name)
end
return 1
"""

_LIST = """
local names = redis.call('ZRANGEBYLEX', KEYS[2], ARGV[1], ARGV[2], 'LIMIT', 0, ARGV[3])
for i, name in ipairs(names) do names[i] = redis.call('HGET', KEYS[1], name) end
return names
"""

_CHANGED = """
local found = redis.call(
    'ZRANGEBYSCORE', KEYS[2], '(' .. ARGV[1], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[2])
for i = 1, #found, 2 do found[i] = redis.call('HGET', KEYS[1], found[i]) end
return found
"""


def _policy_keys(policy_id: str, version: str = "") -> tuple[str, str]:
    return f"spotband:{{{policy_id}}}:problem", f"spotband:{{{policy_id}}}:solution:{version}"


class RedisStore:
    def __init__(self, urls: Sequence[str]) -> None:
        self._redis = RedisClient(urls)

    async def _get(self, key: str) -> bytes | None:
        # Unlike GET, MGET reads a value of the wrong type as missing.
        value: bytes | None = (await self._redis("MGET", key))[0]
        return value

    async def problem(self, policy_id: str) -> bytes | None:
        lasting: bytes | None = await self._redis("HGET", _PROBLEMS, policy_id)
        return lasting or await self._get(_policy_keys(policy_id)[0])

    async def solution(self, policy_id: str, version: str) -> bytes | None:
        return await self._get(_policy_keys(policy_id, version)[1])

    async def save(
        self, policy_id: str, version: str, problem: bytes, solution: bytes, seconds: float
    ) -> None:
        problem_key, solution_key = _policy_keys(policy_id, version)
        await self._redis("SET", problem_key, problem, "PX", ceil(seconds * 1000))
        await self._redis("SET", solution_key, solution, "PX", ceil(seconds * 1000))

    async def renew(self, policy_id: str, version: str, seconds: float) -> bool:
        keys = _policy_keys(policy_id, version)
        return bool(await self._redis("EVAL", _RENEW, 2, *keys, ceil(seconds * 1000)))

    async def head(self, name: str) -> bytes | None:
        head: bytes | None = await self._redis("HGET", _HEADS, name)
        return head

    async def swap(
        self, name: str, expected: bytes | None, head: bytes, revision: Revision | None
    ) -> bool:
        keys = _HEADS, _NAMES, _CHANGES, _PROBLEMS, _REVISIONS + name
        values = name, expected or b"", head, *(revision or ())
        return bool(await self._redis("EVAL", _SWAP, len(keys), *keys, *values))

    async def heads(self, prefix: str, after: str, limit: int) -> list[bytes]:
        names = f"[{prefix}" if prefix > after else f"({after}", f"({prefix}{PAST_ANY_NAME}"
        return list(await self._redis("EVAL", _LIST, 2, _HEADS, _NAMES, *names, limit))

    async def revisions(self, name: str, before: int, limit: int) -> list[bytes]:
        key = _REVISIONS + name
        return list(await self._redis("ZREVRANGEBYSCORE", key, f"({before}", 0, "LIMIT", 0, limit))

    async def changes(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        found = await self._redis("EVAL", _CHANGED, 2, _HEADS, _CHANGES, after, limit)
        return [
            (int(float(point)), head) for head, point in zip(found[::2], found[1::2], strict=True)
        ]

    async def close(self) -> None:
        await self._redis.close()
