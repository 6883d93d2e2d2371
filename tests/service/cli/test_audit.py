import json

import pytest

from solver import Problem, solve
from tests.support.commands import spotband
from tests.support.market import Traffic
from tests.support.traffic import ZONE

CELL = {
    "channels": 15,
    "primary_rate": 45,
    "service_rate": 5,
    "preemption_cost": 30,
    "demand": {"kind": "linear", "max_rate": 30, "max_price": 10},
    "daily": {"timezone": ZONE, "secondary": [0.2, 1.8]},
}


@pytest.fixture
def sales(tmp_path):
    policy, path = solve(Problem(**CELL)), tmp_path / "sales.csv"
    path.write_bytes(Traffic.assumed_by(policy.problem).changed(pay=0.7).sold(policy, 0).csv())
    return path


def test_the_verdict_comes_first_and_then_its_causes(sales):
    printed = spotband("audit", "-", sales, stdin=json.dumps(CELL)).stdout
    assert printed.startswith("Short. Profit is")
    assert "Callers pay less than the demand says" in printed
    assert f"Times were read in {ZONE}." in printed


def test_json_is_the_whole_audit(sales):
    audit = json.loads(
        spotband("audit", "-", sales, "--format", "json", stdin=json.dumps(CELL)).stdout
    )
    assert (audit["verdict"], audit["causes"][0], len(audit["days"])) == ("short", "acceptance", 7)


def test_a_promise_that_sales_do_not_show_is_refused_with_the_reason(sales):
    problem = json.dumps(CELL | {"preemptive": False})
    assert "cannot be audited" in spotband("audit", "-", sales, stdin=problem, status=2).stderr
