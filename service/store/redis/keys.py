"""The names of our keys in Redis, and the Lua scripts that use several in one step.

Braces in a key pick its cluster slot. Policies spread over the cluster, while all market data
shares one slot, so that one script can change it atomically.
"""

from service.store.interface import Attachment

HEADS, NAMES, CHANGES, PROBLEMS = (
    f"spotband:{{markets}}:{name}" for name in ("heads", "names", "changes", "problems")
)

RENEW = """
return redis.call('PEXPIRE', KEYS[1], ARGV[1]) * redis.call('PEXPIRE', KEYS[2], ARGV[1])
"""

_SETTING_A_HEAD = """
local heads, names, changes, problems, promises, revisions = unpack(KEYS)
local name = ARGV[1]
local current = redis.call('HGET', heads, name) or ''

local function set_head(head, least_point)
    local latest = redis.call('ZRANGE', changes, -1, -1, 'WITHSCORES')[2] or 0
    redis.call('ZADD', changes, string.format('%.0f', math.max(least_point, latest + 1)), name)
    redis.call('HSET', heads, name, head)
end
"""

SWAP = f"""{_SETTING_A_HEAD}
local expected, head, number, policy_id, problem, promise = unpack(ARGV, 2)
if current == head then return 1 end  -- a retry, after the first reply was lost
if current ~= expected then return 0 end

if number then
    redis.call('HSET', problems, policy_id, problem)
    redis.call('HSET', promises, policy_id, promise)
    redis.call('ZADD', names, 0, name)
    redis.call('ZADD', revisions, number, head)
else
    -- First: a full Redis judges a script by its first write, and allows one that frees memory.
    redis.call('ZREM', names, name)
end
-- Points follow the clock, so that they keep rising even if the data is lost or restored.
local now = redis.call('TIME')
set_head(head, now[1] * 1e6 + now[2])
return 1
"""

ADD = f"""{_SETTING_A_HEAD}
local head, point, live = unpack(ARGV, 2, 4)
if current ~= '' and current ~= head then return 0 end
for i = 5, #ARGV, 2 do redis.call('ZADD', revisions, ARGV[i], ARGV[i + 1]) end
if live == '1' then redis.call('ZADD', names, 0, name) end
if current == '' then set_head(head, tonumber(point)) end
return 1
"""

ATTACH = """
local key, head = ARGV[1], ARGV[2]
if head ~= '' and redis.call('HGET', KEYS[1], key) ~= head then return 0 end
for i = 2, #KEYS do redis.call('HSET', KEYS[i], key, ARGV[i + 1]) end
return 1
"""

LIST = """
local names = redis.call('ZRANGEBYLEX', KEYS[2], ARGV[1], ARGV[2], 'LIMIT', 0, ARGV[3])
for i, name in ipairs(names) do names[i] = redis.call('HGET', KEYS[1], name) end
return names
"""

CHANGED = """
local found = redis.call(
    'ZRANGEBYSCORE', KEYS[2], '(' .. ARGV[1], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[2])
for i = 1, #found, 2 do found[i] = redis.call('HGET', KEYS[1], found[i]) end
return found
"""


def attachments(kind: Attachment) -> str:
    return f"spotband:{{markets}}:{kind}"


def revisions(market: str) -> str:
    return f"spotband:{{markets}}:revisions:{market}"


def problem(policy_id: str) -> str:
    return f"spotband:{{{policy_id}}}:problem"


def solution(policy_id: str, version: str) -> str:
    return f"spotband:{{{policy_id}}}:solution:{version}"


def draft(key: str, writer: str) -> str:
    """Return a temporary key in which to assemble a large value before renaming it to `key`.

    It is in the same cluster slot as `key`. `writer` is a random token that keeps writes apart.
    """
    return f"spotband:{{{policy_id_in(key)}}}:draft:{writer}"


def policy_id_in(key: str) -> str:
    return key.partition("{")[2].partition("}")[0]


ANY_SOLUTION = solution("*", "*")
