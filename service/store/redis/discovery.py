"""Find the Redis to connect to: one server, a cluster, or the primary that Sentinels name."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from redis.asyncio import ConnectionPool, Redis, RedisCluster
from redis.asyncio.connection import SSLConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError, RedisClusterException, RedisError, ResponseError

from service.store.redis.address import Address

CALLS_AT_ONCE = 32
FAILURES = (RedisError, RedisClusterException, OSError)

Options = dict[str, Any]  # of a connection
Place = tuple[str, int]  # a host and a port


def _limits(seconds: float) -> Options:
    return {
        # Below the overall limit, so that a cluster client learns which node has hung.
        "socket_timeout": 0.8 * seconds,
        "socket_connect_timeout": 0.4 * seconds,
        # One retry replaces a connection that a restart of the server has left stale.
        "retry": Retry(NoBackoff(), 1),
        "max_connections": 2 * CALLS_AT_ONCE,
    }


def single_server(options: Options, seconds: float) -> Redis:
    return Redis.from_pool(ConnectionPool(**_limits(seconds) | options))


async def server_or_cluster(options: Options, seconds: float) -> Redis | RedisCluster:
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


class Sentinels:
    """Asks several Sentinels for the primary, since any one may be down, hung or out of date."""

    def __init__(self, addresses: Sequence[Address], seconds: float) -> None:
        self._addresses, self._seconds = addresses, seconds
        self._clients = [single_server(each.sentinel_options, seconds) for each in addresses]

    async def primary(self, current: Options | None) -> Options:
        """Return the connection options of the server that most Sentinels name as the primary.

        A server that does not answer, or says that it is a replica, is skipped. A tie goes to
        `current`, the primary now in use, so that two Sentinels that disagree cannot make the
        client switch to and fro.
        """
        asks = list(map(asyncio.create_task, map(self._ask, self._addresses, self._clients)))
        votes: Counter[Place] = Counter()
        named: dict[Place, Options] = {}
        failure: Exception = ConnectionError()
        try:
            for ask in asyncio.as_completed(asks):
                try:
                    found = await ask
                    named.setdefault(place := (found["host"], found["port"]), found)
                    votes[place] += 1
                    if votes[place] == len(asks) // 2 + 1:  # the rest cannot outvote it
                        del votes[place]
                        return await self._confirmed(found)
                except FAILURES as error:
                    failure = error
        finally:
            for task in asks:
                task.cancel()
                task.add_done_callback(lambda done: done.cancelled() or done.exception())
        for place in sorted(votes, key=lambda p: (-votes[p], named[p] != current, p)):
            try:
                return await self._confirmed(named[place])
            except FAILURES as error:
                failure = error
        raise failure

    async def _ask(self, address: Address, sentinel: Redis) -> Options:
        command = "SENTINEL", "GET-MASTER-ADDR-BY-NAME", address.primary
        found = await sentinel.execute_command(*command)  # type: ignore[no-untyped-call]
        if not found:
            raise ConnectionError(f"Sentinel knows no primary named {address.primary!r}")
        return address.options | {"host": found[0].decode(), "port": int(found[1])}

    async def _confirmed(self, options: Options) -> Options:
        async with single_server(options, self._seconds) as server:
            with suppress(ResponseError):  # before Redis 6.2, only a refused write will tell
                # ROLE would say too, but a user with -@dangerous may not run it.
                hello = await server.execute_command("HELLO")  # type: ignore[no-untyped-call]
                if b"replica" in (hello.values() if isinstance(hello, dict) else hello):
                    place = f"{options['host']}:{options['port']}"
                    raise ConnectionError(f"Sentinel names {place}, which is not a primary")
        return options

    async def close(self) -> None:
        for client in self._clients:
            with suppress(*FAILURES):
                await client.aclose()
