"""From an address to a client: of one server, a cluster, or the primary that Sentinel names."""

from typing import Any

from redis.asyncio import ConnectionPool, Redis, RedisCluster
from redis.asyncio.connection import SSLConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError, ResponseError

from service.store.redis.address import Address

CALLS_AT_ONCE = 32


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
