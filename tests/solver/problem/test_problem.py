import itertools
import math

import pytest
from pydantic import ValidationError
from pytest import approx

from solver import Problem
from tests.support.brute_force import BruteForce, demand_at
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES, SOLVABLE, linear, solve, table

OPTIONS = {
    "strategy": {"strategy": "threshold"},
    "preemptive": {"preemptive": False},
    "discount": {"discount": {"rate": 0.5}},
    "qos": {"qos": {"sensitivity": 2}},
    "primary_pricing": PRICED_PRIMARIES,
    "secondary_service_rate": {"secondary_service_rate": 0.5},
    "max_preemption_probability": {"max_preemption_probability": 0.06},
    "daily": {"daily": {"primary": [1, 1]}},
    "sources": {"sources": {"primary": 40, "secondary": 9}},
    "waiting_room": {"waiting_room": {"places": 1, "cost_rate": 1, "mean_patience": 0.05}},
}


def errors_of(**changes):
    with pytest.raises(ValidationError) as caught:
        Problem(**EXAMPLE | changes)
    return caught.value.errors()


@pytest.mark.parametrize(
    ("changes", "pinned"),
    [
        ({}, "6108cacc0c2986847718e6c670cf2653"),
        (
            {"demand": table((2, 2)), "price_step": None, "currency": "EUR"},
            "fe6410eac25960e7bf7f3d719bf53ae4",
        ),
        (PRICED_PRIMARIES, "290bad368dbcdd8fe26489a22d0f2b02"),
        (
            {"daily": {"timezone": "Europe/Rome", "primary": [0.5, 1.5]}},
            "ac45edb34538b7aaf0410ce73182d8ea",
        ),
        ({"daily": {"secondary": [1, 2]}}, "95e5ad5dda3e377de8d0f4b7f7cef473"),
        (OPTIONS["qos"], "088cf512a8971b1fd714692070c16b64"),
        (OPTIONS["discount"], "c215547dfa2f48fd6f474601726c32ad"),
        (OPTIONS["strategy"] | OPTIONS["preemptive"], "ee5fe2bea04c59f08f3627f712038b99"),
        (
            {"sources": {"primary": 40}, "waiting_room": {"places": 1}}
            | OPTIONS["secondary_service_rate"]
            | OPTIONS["max_preemption_probability"],
            "c026289743018cf25c3a1d15bc29b8ac",
        ),
    ],
)
def test_ids_never_change(changes, pinned):
    assert Problem(**EXAMPLE | changes).id == pinned


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"channels": "7", "primary_rate": 3.0, "price_step": "0.5"}),
        ({}, {"channels": 7.0, "service_rate": 1, "time_unit": "hour", "strategy": "dynamic"}),
        ({}, {"preemptive": True, "secondary_service_rate": 1, "currency": None, "qos": None}),
        ({}, {"time_unit": "Hour", "sources": {}}),
        ({"price_step": None}, {"price_step": 0.001}),
        ({"primary_rate": 0}, {"primary_rate": -0.0}),
        ({"demand": table((1, 3), (2, 1))}, {"demand": table((2, 1), (1, 3))}),
        ({"qos": {"sensitivity": 1}}, {"qos": {"sensitivity": 1, "mode": "equilibrium"}}),
        ({"daily": {}}, {"daily": {"timezone": "UTC", "primary": [1] * 24}}),
        ({"daily": {"primary": [1, 2]}}, {"daily": {"primary": [1, 2], "secondary": [1, 1]}}),
    ],
)
def test_spelling_does_not_change_the_id(one, other):
    problem = Problem(**EXAMPLE | other)
    assert Problem(**dict(reversed((EXAMPLE | one).items()))).id == problem.id
    assert Problem.model_validate_json(problem.model_dump_json()).id == problem.id


def test_every_option_changes_the_id():
    changes = [{}, {"currency": "EUR"}, {"time_unit": "second"}, *OPTIONS.values()]
    assert len({Problem(**EXAMPLE | change).id for change in changes}) == len(changes)


def test_an_equal_secondary_service_rate_is_left_out():
    assert "secondary_service_rate" not in Problem(**EXAMPLE, secondary_service_rate=1).model_dump()


@pytest.mark.parametrize(("top", "step"), [(4, 0.001), (10, 0.01), (999, 0.1), (0.001, 1e-6)])
def test_the_default_step_is_a_power_of_ten(top, step):
    assert Problem(**EXAMPLE | {"demand": linear(1, top), "price_step": None}).price_step == step


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("chanels", "channels"),
        ("C", "channels"),
        ("K", "preemption_cost"),
        ("λ₁", "primary_rate"),
        ("mu", "service_rate"),
        ("lambda1", "primary_rate"),
    ],
)
def test_an_unknown_field_names_the_nearest_known_one(typed, meant):
    (error,) = errors_of(**{typed: 1})
    assert error["loc"] == (typed,)
    assert f"Did you mean '{meant}'" in error["msg"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channels": True}, "not true or false"),
        ({"channels": 7.5}, "integer"),
        ({"primary_rate": math.nan}, "finite"),
        ({"primary_rate": None}, "required"),
        ({"preemption_cost": 1e16}, "1e+15"),
        ({"channels": 100_001}, "100,000 channels"),
        ({"channels": 10_001, "strategy": "static"}, "10,000 channels"),
        ({"channels": 301, "secondary_service_rate": 2}, "300 channels"),
        ({"price_step": 3.9e-6}, "1,000,001 prices"),
        ({"demand": table(*((i, 1) for i in range(1001)))}, "1,000 table points"),
        ({"demand": table((1, 1), (2, 3))}, "must not rise"),
        ({"demand": table((1, 1), (1, 3))}, "two different rates"),
        ({"demand": {"kind": "line"}}, "'linear'"),
        ({"discount": {"rate": 0}}, "Give steps"),
        ({"discount": {"rate": 0, "steps": 100_001}}, "100,000 steps"),
        ({"daily": {"timezone": "../Rome"}}, "IANA"),
        ({"daily": {"primary": [1, 2], "secondary": [1, 2, 3]}}, "same number of slots"),
        ({"daily": {"primary": [2] * 289}}, "288 slots"),
        ({"sources": {"primary": 0}}, "greater than or equal to 1"),
        ({"waiting_room": {"places": 1000}}, "places"),
        ({"daily": {}, "service_rate": 0.01}, "one day"),
        ({"primary_pricing": PRICED_PRIMARIES["primary_pricing"]}, "leave out primary_rate"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, words):
    assert words in errors_of(**changes)[0]["msg"]


@pytest.mark.parametrize("pair", list(itertools.combinations(OPTIONS, 2)), ids="+".join)
def test_every_pair_of_options_is_solved_right_or_refused_by_name(pair):
    changes = OPTIONS[pair[0]] | OPTIONS[pair[1]]
    if set(pair) not in SOLVABLE:
        errors = errors_of(**changes)
        assert {error["type"] for error in errors} == {"unsupported_combination"}
        assert all(name in errors[0]["msg"] for name in pair)
        return

    # Each model's own tests show optimality with these pairs; here, that neither is ignored.
    policy, brute = solve(EXAMPLE | changes), BruteForce(EXAMPLE | changes)
    for alone in pair:
        other = solve(EXAMPLE | OPTIONS[alone])
        assert (policy.metrics, policy.discounted_value, policy.rows) != (
            other.metrics,
            other.discounted_value,
            other.rows,
        )
    if "primary_pricing" in pair:
        for x, row in enumerate(policy.rows):
            for y, price in enumerate(row.primary_prices):
                brute.primary[x, y] = price, demand_at(linear(10, 10), price)
    plan = brute.optimum() if "daily" in pair else brute.plan_of(policy)
    assert policy.metrics.model_dump() == approx(brute.metrics(plan))
