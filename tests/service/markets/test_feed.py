"""The change feed."""

import asyncio
import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import count, cycle

import pytest

from service.jobs.tasks import Tasks
from service.markets.changes import Cursor
from service.markets.feed import Feed
from service.store.sqlite import SqliteStore
from tests.support.calls import assert_error, new_problem, put_market
from tests.support.cases import EXAMPLE
from tests.support.servers import Redis, Service, eventually

_serials = count()


@pytest.fixture
def names():
    return [f"feed-{next(_serials)}.{letter}" for letter in "abc"]


def ask(client, cursor=None, **params):
    return client.get("/v1/changes", params=params | ({"cursor": cursor} if cursor else {}))


def changes(client, cursor=None, **params):
    response = ask(client, cursor, **params)
    assert response.status_code == 200, response.text
    page = response.json()
    return [(c["name"], c["revision"], c["deleted"]) for c in page["items"]], page["cursor"]


def waiting(stack, service, cursor):
    """A request that has been sent, to be answered later."""
    request = service.begin("GET", f"/v1/changes?wait=60&cursor={cursor}", b"")
    return stack.enter_context(closing(request))


def test_a_cursor_gives_the_latest_state_of_what_changed_on_any_replica(replicas, names):
    (one, other), (a, b, c) = (each.client for each in replicas), names
    for name in names:
        put_market(one, name, EXAMPLE)
    one.delete(f"/v1/markets/{c}")
    everything, cursor = changes(one)
    listed = one.get("/v1/markets", params={"limit": 1000}).json()["items"]
    assert sorted(everything) == [(each["name"], each["revision"], False) for each in listed]
    assert changes(other, cursor) == changes(other, cursor, wait=0.05) == ([], cursor)

    put_market(one, a, new_problem())
    put_market(one, c, EXAMPLE)  # replaces the deletion that the cursor names
    one.delete(f"/v1/markets/{b}")
    latest = put_market(one, a, new_problem(), note="why")
    found, middle = changes(other, cursor, limit=2)
    assert found == [(c, 2, False), (b, 1, True)]
    assert ask(one, middle).json()["items"] == [latest | {"deleted": False}]


def test_a_waiter_hears_of_a_change_to_the_market_that_it_last_saw(replicas, names):
    one, other = (each.client for each in replicas)
    put_market(one, names[0], EXAMPLE)
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(changes, other, changes(other)[1], wait=60)
        one.delete(f"/v1/markets/{names[0]}")
        assert answer.result(30)[0] == [(names[0], 1, True)]


@pytest.mark.parametrize("query", [{"wait": 61}, {"wait": "nan"}, {"limit": 0}, {"since": 1}])
def test_a_bad_parameter_is_refused(api, query):
    assert_error(ask(api, **query), 422, "invalid_input", next(iter(query)))


@pytest.mark.parametrize("cursor", ["nonsense", "1.1.0123456789abcdef.a", "9" * 16 + ".0.."])
def test_a_cursor_from_elsewhere_is_gone(replicas, cursor):
    assert_error(ask(replicas[0].client, cursor), 410, "cursor_expired", "Start again")


def test_a_cursor_of_another_change_at_the_same_point_is_gone(replicas, names):
    api = replicas[0].client
    put_market(api, names[0], EXAMPLE)
    other = Cursor.parse(changes(api)[1])._replace(fingerprint="0" * 16)
    assert_error(ask(api, str(other)), 410, "cursor_expired")


def test_the_first_cursor_lists_deletions_too(replicas, names):
    api = replicas[0].client
    put_market(api, names[0], EXAMPLE)
    api.delete(f"/v1/markets/{names[0]}")
    assert (names[0], 1, True) in changes(api, "0.0..")[0]
    assert (names[0], 1, True) not in changes(api)[0]


class Interrupted(SqliteStore):
    """A service's own store, where `meanwhile` runs before the first read of changes returns."""

    def __init__(self, service, meanwhile):
        super().__init__(service.folder / "spotband.sqlite3", print, timeout=60)
        self.waiting = [meanwhile]

    async def changes(self, after, limit):
        rows = await super().changes(after, limit)
        if self.waiting:
            await self.waiting.pop()()
        return rows


async def read_feed(feed, cursor, limit):
    page = json.loads(await feed.answer(Cursor.parse(cursor) if cursor else None, limit, 0))
    return [(each["name"], each["deleted"]) for each in page["items"]]


def test_a_request_does_not_share_a_read_from_before_the_last_change(service, names):
    async def publish_and_ask():
        put_market(service.client, names[0], EXAMPLE)
        feed.wake()
        later.append(asyncio.create_task(read_feed(feed, cursor, 10)))
        await asyncio.sleep(0)

    async def both_answers():
        return await read_feed(feed, cursor, 10), await later[0]

    put_market(service.client, names[1], EXAMPLE)
    cursor, later = changes(service.client)[1], []
    store = Interrupted(service, publish_and_ask)
    feed = Feed(store, Tasks())
    answers = asyncio.run(both_answers())
    asyncio.run(store.close())
    assert answers == ([], [(names[0], False)])


def test_a_newcomer_hears_of_the_deletion_of_a_market_that_its_answer_lists(running, tmp_path):
    async def delete():
        service.client.delete("/v1/markets/listed")

    service = running(Service(tmp_path))
    put_market(service.client, "listed", EXAMPLE)
    put_market(service.client, "gone", EXAMPLE)
    service.client.delete("/v1/markets/gone")
    store = Interrupted(service, delete)
    found = asyncio.run(read_feed(Feed(store, Tasks()), None, 2))
    asyncio.run(store.close())
    assert found == [("listed", False), ("listed", True)]


def test_a_follower_misses_nothing_across_replicas_and_restarts_of_redis(running, tmp_path):
    redis = running(Redis(tmp_path, "--appendonly", "yes", "--appendfsync", "always"))
    services = [running(Service(tmp_path, redis_url=redis.url)) for _ in range(2)]
    one, other = (each.client for each in services)
    held, expected = {}, {}

    def follow():
        cursor = None
        for client in cycle((one, other)):
            found, cursor = changes(client, cursor, wait=60, limit=2)
            held.update({name: None if deleted else revision for name, revision, deleted in found})
            if "last" in held:
                return

    with ThreadPoolExecutor(1) as thread:
        following = thread.submit(follow)
        for step, client in zip(range(24), cycle((one, one, other))):
            name = f"cell-{step % 5}"
            if step % 4 == 3 and expected.get(name):
                assert client.delete(f"/v1/markets/{name}").status_code == 204
                expected[name] = None
            else:
                expected[name] = put_market(client, name, new_problem())["revision"]
            if step == 11:
                redis.kill()
                assert_error(ask(one), 503, "store_unavailable")
                redis.start()
            if step % 6 == 0:
                eventually(lambda: following.done() or held == expected)
        put_market(one, "last", EXAMPLE)
        following.result(30)
    assert held == expected | {"last": 1}

    # Redis goes back to a snapshot, and newer writes to the same market cover the gap.
    redis.client.config_set("appendonly", "no")
    redis.client.save()
    before = changes(one)[1]
    put_market(one, "last", new_problem())
    after = changes(one)[1]
    redis.kill()
    running(Redis(tmp_path, port=redis.port))
    put_market(other, "last", new_problem())
    assert_error(ask(one, after), 410, "cursor_expired")
    assert [name for name, *_ in changes(one, before)[0]] == ["last"]


@pytest.mark.slow
def test_waiters_share_the_stores_work_and_do_not_hold_up_a_stop(running, tmp_path):
    redis = running(Redis(tmp_path))
    service = running(Service(tmp_path, redis_url=redis.url))
    api = service.client

    def scripts_run():
        return redis.client.info("commandstats")["cmdstat_eval"]["calls"]

    with ExitStack() as stack:
        cursor = changes(api)[1]
        waiters = [waiting(stack, service, cursor) for _ in range(300)]
        changes(api, cursor, wait=0.3)
        before = scripts_run()
        put_market(api, "cell", EXAMPLE)
        assert all(b'"cell"' in each.getresponse().read() for each in waiters)
        assert scripts_run() - before < 150
        assert redis.client.info()["connected_clients"] < 40

        cursor = changes(api)[1]
        waiter = waiting(stack, service, cursor)
        changes(api, cursor, wait=0.3)
        service.process.send_signal(signal.SIGTERM)
        assert b'"items":[]' in waiter.getresponse().read()
        assert service.process.wait(30) == 0
