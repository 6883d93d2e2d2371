"""Measure a server that has thousands of markets, or many followers of its change feed.

It times `markets apply`, `backup` and the overview, and quotes while the followers wait.
"""

import asyncio
import json
import resource
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from time import perf_counter
from urllib.parse import urlencode

from pydantic import SecretStr

from benchmarks import wrk
from benchmarks.measure import Report, cell, in_turns, shown
from service.audits.latest import keep_audit
from service.markets.schemas import read_head
from service.store.opening import open_store
from tests.support.audits import audit_market, sales_csv
from tests.support.calls import put_market
from tests.support.commands import run as run_command
from tests.support.servers import SPOTBAND, Redis, Service, environment

_FEW, _MANY = 500, 5000
_FOLLOWERS, _ROUNDS = 1000, 7


def run(report: Report) -> None:
    for store in ("SQLite", "Redis"):
        with _service(store) as service:
            few = _apply_and_back_up(service, _FEW)
        with _service(store) as service:
            many = _apply_and_back_up(service, _MANY)
            _overview(report, service, store)
        for work in few:
            what = f"{work} of {_MANY:,} markets over {_FEW:,}, on {store}"
            detail = f"{shown(many[work])} against {shown(few[work])}"
            report.check(what, many[work] / few[work], detail, most=12)
    _beside_followers(report)


@contextmanager
def _service(store: str) -> Iterator[Service]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        settings = {"redis_url": stack.enter_context(Redis(folder)).url} if store == "Redis" else {}
        service = Service(folder, api_keys=wrk.KEY, **settings)
        service.client.headers["Authorization"] = f"Bearer {wrk.KEY}"
        yield stack.enter_context(service)


def _apply_and_back_up(service: Service, markets: int) -> dict[str, float]:
    """Return the seconds that `markets apply` and `backup` take on this many markets.

    The times include each command's start-up. No two markets have the same problem.
    """
    (cells := service.folder / "cells").mkdir()
    for number in range(markets):
        problem = cell(100, preemption_cost=100 + number / 1000)
        (cells / f"m{number}.json").write_text(json.dumps(problem))
    env = service.env | environment(url=service.url, key=wrk.KEY)
    commands = {
        "apply": ("markets", "apply", cells),
        "backup": ("backup", service.folder / "markets.backup"),
    }
    times = {}
    for work, arguments in commands.items():
        started = perf_counter()
        printed = run_command(SPOTBAND, *arguments, env=env)
        times[work] = perf_counter() - started
        if f"{markets:,} markets" not in printed:
            raise RuntimeError(f"{work} missed some markets: {printed[-200:]}")
    return times


def _overview(report: Report, service: Service, store: str) -> None:
    """Time reading the whole overview against reading the plain list of markets.

    Every market is first given an audit, which is the overview's slowest case.
    """
    asyncio.run(_copy_to_all(service, audit_market(service.client, "m0", sales_csv())))

    def read_all(path: str) -> list[dict[str, object]]:
        items, query = [], {"limit": 1000}
        while query.get("cursor", True):
            page = service.client.get(path, params=query).json()
            items += page["items"]
            query["cursor"] = page["next_cursor"]
        return items

    if sum(bool(each["audit"] and each["basis"]) for each in read_all("/v1/overview")) != _MANY:
        raise RuntimeError("The overview misses some audits or promises")
    works = {path: partial(read_all, f"/v1/{path}") for path in ("overview", "markets")}
    overview, plain = in_turns(works, rounds=15).values()
    what = f"the overview of {_MANY:,} markets over their plain list, on {store}"
    report.check(what, overview / plain, f"{shown(overview)} against {shown(plain)}", most=3)


async def _copy_to_all(service: Service, audit: dict[str, object]) -> None:
    urls = [SecretStr(url)] if (url := service.env.get("SPOTBAND_REDIS_URL")) else []
    store = open_store(urls, service.folder / "spotband.sqlite3", print, timeout=20)
    for record in await store.heads("", "", _MANY):
        head = read_head(record)
        copy = audit | {"market": head.name, "policy_id": head.policy_id}
        await keep_audit(store, head.name, record, json.dumps(copy).encode())
    await store.close()


def _beside_followers(report: Report) -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 4 * _FOLLOWERS), most_files))
    with _service("Redis") as service:
        put_market(service.client, "m1", cell(100))
        quotes = wrk.Load(f"{service.url}/v1/markets/m1/quote?x=70&y=5")
        alone, beside, waits = [], [], []
        for round_ in range(_ROUNDS):
            alone.append(quotes.run().per_second)
            with _waiting_followers(service) as followers:
                beside.append(quotes.run().per_second)
                started = perf_counter()
                put_market(service.client, f"news-{round_}", cell(100))
                for follower in followers:
                    _await_text(follower, f"news-{round_}".encode())
                waits.append(perf_counter() - started)
    detail = f"{mean(beside):,.0f} against {mean(alone):,.0f} a second"
    what = f"quotes beside {_FOLLOWERS:,} waiting followers over none"
    report.check(what, mean(beside) / mean(alone), detail, least=0.9)
    what = f"seconds until all {_FOLLOWERS:,} have a change"
    report.check(what, max(waits), f"worst of {_ROUNDS}", most=1)


@contextmanager
def _waiting_followers(service: Service) -> Iterator[list[socket.socket]]:
    cursor = service.client.get("/v1/changes").json()["cursor"]
    query = urlencode({"cursor": cursor, "wait": 60})
    request = (
        f"GET /v1/changes?{query} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        f"Authorization: Bearer {wrk.KEY}\r\n\r\n"
    )
    with ExitStack() as stack:
        followers = []
        for _ in range(_FOLLOWERS):
            followers.append(
                stack.enter_context(socket.create_connection(("127.0.0.1", service.port), 30))
            )
            followers[-1].sendall(request.encode())
        # This request queues behind the followers', so once it is answered they are all waiting.
        with socket.create_connection(("127.0.0.1", service.port), 60) as last:
            last.sendall(request.replace("wait=60", "wait=1").encode())
            _await_text(last, b'"cursor"')
        yield followers


def _await_text(follower: socket.socket, text: bytes) -> None:
    """Read from a follower's socket until `text` arrives.

    If the server answered the follower too early, before the change, this times out.
    """
    received = b""
    while text not in received:
        if not (more := follower.recv(4096)):
            raise RuntimeError(f"A follower was dropped after {received!r}")
        received += more
