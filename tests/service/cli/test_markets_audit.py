"""`spotband markets audit` and `list`, on sales from an independent broker."""

import gzip
import json
import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

import solver
from service.cli.markets.auditing import _warnings
from tests.support.calls import doubled, put_market
from tests.support.cases import EXAMPLE, linear
from tests.support.commands import spotband
from tests.support.market import Traffic
from tests.support.proxy import faulty_proxy

CELL = EXAMPLE | {"channels": 30, "demand": linear(30, 4), "currency": "EUR"}
HEADER = "time,price,accepted,duration,evicted"


@pytest.fixture(scope="module")
def weeks():
    """The rows of a week at CELL by its attempts an hour, of which 30 are promised."""
    policy = solver.solve(solver.Problem(**CELL))
    promised = Traffic.assumed_by(policy.problem)
    sales = {n: promised.changed(attempts=n / 30).sold(policy, seed=n) for n in (30, 18, 9)}
    return {rate: each.csv().decode().splitlines()[1:] for rate, each in sales.items()}


@pytest.fixture
def fleet(service, tmp_path):
    prefix = tmp_path.name.replace("_", "-") + "-"

    class Fleet:
        def publish(self, **problems):
            for name, problem in problems.items():
                put_market(service.client, prefix + name, problem)

        def export(self, header=HEADER, **cells):
            rows = (f"{row},{prefix}{name}" for name, each in cells.items() for row in each)
            return "\n".join([f"{header},cell", *rows])

        def audit(self, export, *flags, **options):
            return self.run("audit", "-", "--by", "cell", *flags, stdin=export, **options)

        def list(self, *flags, **options):
            return self.run("list", "--prefix", prefix, *flags, **options)

        def stored(self, name):
            return service.client.get(f"/v1/markets/{prefix}{name}/audits/latest").json()

        def alone(self, name, rows, **params):
            """The audit of one cell's rows as they stand, with no command in between."""
            market = service.client.get(f"/v1/markets/{prefix}{name}").json()
            path, body = f"/v1/policies/{market['policy_id']}/audits", "\n".join([HEADER, *rows])
            headers = {"Content-Type": "text/csv"}
            return service.client.post(path, content=body, params=params, headers=headers).json()

        def run(self, *arguments, **options):
            result = spotband("markets", *arguments, **{"url": service.url} | options)
            return result.output.replace(prefix, "")

    return Fleet()


def test_the_worst_come_first_and_the_list_shows_what_was_stored(fleet, weeks):
    fleet.publish(a=CELL, b=CELL, c=CELL, d=CELL, e=EXAMPLE | {"preemption_cost": 1e6})
    export = fleet.export(a=weeks[30], b=weeks[18], c=weeks[9], d=weeks[30][:5], x=weeks[30][:5])
    printed = fleet.audit(export, status=3)
    assert [line.split()[:3] for line in printed.splitlines()[2:6]] == [
        ["c", "1", "short"],
        ["b", "1", "short"],
        ["d", "1", "too_early"],
        ["a", "1", "on_track"],
    ]
    assert "Cells without market: x." in printed
    assert fleet.audit(gzip.compress(export.encode()), status=3) == printed
    fleet.audit(fleet.export(a=weeks[30]), status=0)

    items = json.loads(fleet.list("--format", "json"))["items"]
    assert items[0].keys() >= {"name", "revision", "policy_id", "updated_at", "note", "author"}
    assert [item["revision"] for item in items] == [1] * 5
    lines = fleet.list("--attention").splitlines()
    assert [line.split()[0] for line in lines[2:5]] == ["b", "c", "e"]
    promised, *rest = lines[2].split()[2:6]
    # Half of 30 attempts an hour pay 2, in a cell that is hardly ever full. Only 18 came.
    assert float(promised) == pytest.approx(30, rel=0.01)
    assert rest[:2] == ["EUR/hour", "model"]
    assert int(rest[2].removesuffix("%")) == pytest.approx(60, abs=5)
    assert "short (attempts)" in lines[2]
    assert lines[-1] == "3 markets. Attention: 2 short, 1 refuses_all."


def test_a_bad_cell_stops_no_other_and_skipped_rows_stay_in_view(fleet, weeks):
    waiting = CELL | {"waiting_room": {"places": 2, "cost_rate": 1}}
    fleet.publish(a=CELL, b=CELL, c=waiting, d=CELL, e=CELL)
    bad = ["2026-03-02T05:00:00,2,perhaps,,"]
    a, d, e = bad + weeks[9], bad * 2 + weeks[18], bad * 900 + weeks[18]
    printed = fleet.audit(fleet.export(a=a, b=["soon,2,no,,"], c=weeks[9], d=d, e=e), status=1)
    assert re.search(r"a: Line 2: accepted 'perhaps' .* Likewise d\.", printed)
    assert f"a: 1 of {len(a):,} rows" in printed
    assert f"e: 900 of {len(e):,} rows could not be used, too many" in printed
    assert "3 markets failed" in printed
    assert fleet.stored("e")["code"] == "audit_not_found"
    assert fleet.stored("a")["verdict"] == "short"
    assert "No market is named" in fleet.audit(fleet.export(z=weeks[9][:5]), status=2)


@pytest.mark.parametrize(
    "options", [{}, {"log_timezone": "UTC"}, {"timezone": "America/Chicago"}], ids=str
)
def test_each_market_gets_the_audit_that_its_own_rows_would(fleet, weeks, options):
    zones = {"a": "Asia/Tokyo", "b": "Europe/Rome"}
    day = {"secondary": [0.5, 1.5]}
    fleet.publish(**{name: CELL | {"daily": day | {"timezone": z}} for name, z in zones.items()})
    rows = weeks[9][:400]
    flags = [f"--{name.replace('_', '-')}={zone}" for name, zone in options.items()]
    fleet.audit(fleet.export(a=rows, b=rows), *flags, status=3)
    for name, zone in zones.items():
        stored, alone = fleet.stored(name), fleet.alone(name, rows, **options)
        for field in ("profit_rate", "attempt_rate", "acceptance", "mean_duration", "days"):
            assert stored[field] == alone[field]
        written = ZoneInfo(next(iter(options.values()), zone))
        first = datetime.fromisoformat(rows[0].split(",")[0]).replace(tzinfo=written)
        assert datetime.fromisoformat(stored["start"]).astimezone(UTC) == first.astimezone(UTC)


def test_options_ids_and_revisions_apply_to_the_export(fleet):
    fleet.publish(a=doubled(CELL))
    fleet.publish(a=CELL)
    export = fleet.export(
        f"id,revision,{HEADER}",
        a=[
            "p,1,01/03/2026 09:00,4,yes,1,no",
            "q,2,02/03/2026 09:00,2,yes,,no",
            "q,2,02/03/2026 09:00,2,yes,1.125,no",
            "r,2,03/03/2026 09:00,,no,,",
            "s,2,03/03/2026 09:00,,no,,",
        ],
    )
    flags = "--date-order", "day_first", "--duration-unit", "minute", "--decimal-mark", "point"
    (audit,) = json.loads(fleet.audit(export, *flags, "--format", "json"))["markets"]
    assert [(day["date"], day["attempts"], day["profit"]) for day in audit["days"]] == [
        ("2026-03-02", 1, 2),
        ("2026-03-03", 2, 0),
    ]
    assert audit["mean_duration"]["observed"] == pytest.approx(1.125 / 60)


def test_a_server_with_no_overview_still_gives_its_list(fleet, service, running):
    def as_released(method, path, forward):
        return service.client.get("/v1/unknown") if path == "/v1/overview" else forward()

    fleet.publish(a=CELL)
    url = running(faulty_proxy(service, as_released))
    assert "1 market." in fleet.list(url=url)
    assert "upgrade the server" in fleet.list("--attention", url=url, status=1)


def test_a_market_keeps_two_warnings_that_differ_only_in_their_numbers():
    def audit(market, *warnings):
        return {"market": market, "warnings": warnings, "skipped": {"rows": []}}

    audits = [audit("a", "Gap on day 3.", "Gap on day 5."), audit("b", "Gap on day 4.")]
    assert list(_warnings(audits)) == ["a: Gap on day 3. Likewise b.", "a: Gap on day 5."]
