"""Measure the speed of quotes over HTTP, from one worker on Redis with API keys and metrics on."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from time import perf_counter, sleep

import psutil

from benchmarks import wrk
from benchmarks.measure import Report, cell, seconds, shown
from benchmarks.wrk import Load, in_turns
from service.telemetry.metrics import SHARED_DIRECTORY
from tests.support.calls import post_policy, put_market, quote
from tests.support.cases import ROOT
from tests.support.fitted import labelled_fit
from tests.support.servers import Redis, Service

_AS_SERVE = (
    *("--app-dir", ROOT, "--http", "service.web.protocol:HttpProtocol"),
    *("--no-access-log", "--no-proxy-headers", "--no-server-header"),
)
_MARKETS = 10_000
_ONE_MARKET = "/v1/markets/m1/quote?x=70&y=5"
_STATES = [{"x": i % 77, "y": i % 23} for i in range(1000)]  # no two alike


def run(report: Report) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        redis = stack.enter_context(Redis(folder))

        def start(workers: int) -> Service:
            service = Service(folder, workers=workers, redis_url=redis.url, api_keys=wrk.KEY)
            service.client.headers["Authorization"] = f"Bearer {wrk.KEY}"
            return stack.enter_context(service)

        service, empty = start(1), Service(folder)
        empty.command = [
            sys.executable,
            str(Path(__file__).with_name("empty_route.py")),
            str(empty.port),
        ]
        put_market(service.client, "m1", cell(100))
        _throughput(report, service, stack.enter_context(empty))
        _counting(report, folder)
        _beside_long_solves(report, service)
        _second_replica(report, service, start(2))
        _redis_paused(report, service, redis)
        _many_markets(report, service)


def _throughput(report: Report, service: Service, empty: Service) -> None:
    policy_id = post_policy(service.client, cell(100))
    put_market(service.client, "fitted", labelled_fit(cell(100), "Europe/Rome"))
    fitted, at = "/v1/markets/fitted/quote?x=70&y=5", "&at=2026-03-02T09%3A30%3A00%2B01%3A00"
    singles = {  # each with its target
        "by policy": (f"/v1/policies/{policy_id}/quote?x=70&y=5", 2),
        "by market": (_ONE_MARKET, 2),
        "with y before x": ("/v1/markets/m1/quote?y=5&x=70", 1.7),
        "with at": (_ONE_MARKET + at, 1.7),
        "on a fitted policy": (fitted, 1.7),
        "on a fitted policy, with at": (fitted + at, 1.7),
    }
    start = datetime(2026, 3, 26, tzinfo=UTC)
    timed = [
        state | {"at": (start + i * timedelta(minutes=10)).isoformat()}
        for i, state in enumerate(_STATES)
    ]
    batches = {
        "by policy": ({"policy_id": policy_id}, _STATES, 60),
        "by market": ({"market": "m1"}, _STATES, 60),
        "on a fitted policy": ({"market": "fitted"}, _STATES, 60),
        "with at": ({"market": "m1"}, timed, 40),
        "on a fitted policy, with at": ({"market": "fitted"}, timed, 40),
    }

    loads, targets = {"empty": Load(f"{empty.url}/healthz")}, {}
    for name, (path, least) in singles.items():
        loads[f"quotes {name}"], targets[f"quotes {name}"] = Load(service.url + path), (1, least)
    for name, (source, items, least) in batches.items():
        batch = wrk.posting({"quotes": [source | item for item in items]})
        loads[f"batched quotes {name}"] = Load(f"{service.url}/v1/quotes", batch, connections=4)
        targets[f"batched quotes {name}"] = len(items), least
    with wrk.on_one_core(service.process.pid, empty.process.pid):
        figures = in_turns(loads)
    yardstick = figures["empty"].per_second
    for name, (quotes, least) in targets.items():
        rate = quotes * figures[name].per_second
        detail = f"{rate:,.0f} against {yardstick:,.0f} a second"
        report.check(f"{name}, over an empty route", rate / yardstick, detail, least=least)


def _counting(report: Report, folder: Path) -> None:
    """Measure how much counting quotes for the metrics slows them, against a server that does not.

    The metrics are kept in files, as they are with several workers, which is the slower way.
    """
    batch = wrk.posting({"quotes": [{"market": "m1"} | state for state in _STATES]})
    loads = {"single": (_ONE_MARKET, ""), "batched": ("/v1/quotes", batch, 4)}
    with ExitStack() as stack:
        services = []
        for app in ("service.app:create_app", "tests.support.apps:without_quote_counts"):
            service = Service(folder / app.partition(":")[2], api_keys=wrk.KEY)
            service.env[SHARED_DIRECTORY] = str(service.folder)
            service.client.headers["Authorization"] = f"Bearer {wrk.KEY}"
            services.append(stack.enter_context(service.on_uvicorn(*_AS_SERVE, app=app)))
            put_market(service.client, "m1", cell(100))
        for name, (path, *more) in loads.items():
            both = {each.process.pid: Load(each.url + path, *more) for each in services}
            counted, uncounted = wrk.side_by_side(both, seconds=20)
            detail = f"{counted:,.0f} against {uncounted:,.0f} requests a second"
            report.check(
                f"{name} quotes, counted over not", counted / uncounted, detail, least=0.97
            )
        if [bool(each.metric("spotband_quotes_total")) for each in services] != [True, False]:
            raise RuntimeError("One of the two services must count quotes, and the other not")


def _beside_long_solves(report: Report, service: Service) -> None:
    load, stop = {"quotes": Load(service.url + _ONE_MARKET, connections=8)}, Event()

    def solve_back_to_back() -> int:
        for done in count(1):
            post_policy(service.client, cell(300, secondary_service_rate=4 + done / 1000))
            if stop.is_set():
                break
        return done

    idle = in_turns(load)["quotes"].p99
    with ThreadPoolExecutor(1) as thread:
        solves = thread.submit(solve_back_to_back)
        try:
            busy = load["quotes"].run(40).p99  # long enough to take in several solves' ends
        finally:
            stop.set()
    detail = f"{shown(busy)} against {shown(idle)}, over {solves.result()} solves"
    report.check("p99 beside 300-channel (x, y) solves over idle", busy / idle, detail, most=5)


def _second_replica(report: Report, one: Service, two: Service) -> None:
    loads = {each.url: Load(each.url + _ONE_MARKET, connections=1) for each in (one, two)}
    single, double = (1 / figures.per_second for figures in in_turns(loads).values())
    detail = f"{shown(double)} against {shown(single)} a request"
    report.check("one connection, two workers over one", double / single, detail, most=2)

    waits = []
    for change in range(1, 21):
        revision = put_market(one.client, "m1", cell(100, preemption_cost=100 + change))["revision"]
        started = perf_counter()
        while quote(two.client, "markets/m1").json()["revision"] < revision:
            sleep(0.002)
        waits.append(perf_counter() - started)
    report.check("seconds until a replica serves a change", max(waits), "worst of 20", most=1)
    two.kill()


def _redis_paused(report: Report, service: Service, redis: Redis) -> None:
    load = {"quotes": Load(service.url + _ONE_MARKET)}
    up = in_turns(load)["quotes"].per_second
    redis.process.send_signal(signal.SIGSTOP)
    paused = in_turns(load)["quotes"].per_second
    refusal = seconds(lambda: quote(service.client, "markets/unknown"))
    redis.process.send_signal(signal.SIGCONT)
    report.check(
        "quotes with Redis paused over up", paused / up, f"{paused:,.0f} a second", least=0.9
    )
    report.check("seconds until a 503", refusal, "Redis paused", most=1)


def _many_markets(report: Report, service: Service) -> None:
    for number in range(1, _MARKETS + 1):  # each with a policy of its own
        put_market(service.client, f"m{number}", cell(100, preemption_cost=100 + number / 1000))
    loads = {
        str(markets): Load(service.url, wrk.quoting_markets(markets)) for markets in (1, _MARKETS)
    }
    one, many = (figures.per_second for figures in in_turns(loads).values())
    report.check("10,000 markets over one", many / one, f"{many:,.0f} a second", least=0.7)

    memory = psutil.Process(service.process.pid).memory_info
    before, quotes = memory().rss / 2**20, 0.0
    while quotes < 1_000_000:
        quotes += loads[str(_MARKETS)].run(10).requests
    after = memory().rss / 2**20
    detail = f"{before:.1f} MB to {after:.1f} MB over {quotes:,.0f} quotes"
    report.check("memory after over before", after / before, detail, most=1.02)
