import pytest

from solver import Problem, audit, solve
from tests.support.market import Traffic, log_of

CELL = {
    "channels": 15,
    "primary_rate": 180,
    "service_rate": 20,
    "preemption_cost": 30,
    "demand": {"kind": "linear", "max_rate": 30, "max_price": 10},
}


@pytest.mark.parametrize(
    ("change", "verdict", "causes"),
    [({}, "on_track", []), ({"attempts": 0.5}, "short", ["attempts"])],
)
def test_a_week_is_judged(change, verdict, causes):
    policy = solve(Problem(**CELL))
    result = audit(
        policy, log_of(Traffic.assumed_by(policy.problem).changed(**change).sold(policy, 0))
    )
    assert (result.verdict, result.causes) == (verdict, causes)
