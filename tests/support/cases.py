"""Problems that many tests share."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import solver

ROOT = Path(__file__).parents[2]

# Worked out on the full (x, y) chain or by trying every price, and checked against the paper.
KNOWN_ANSWERS = json.loads((ROOT / "tests/support/known_answers.json").read_text())


def linear(max_rate, max_price):
    return {"kind": "linear", "max_rate": max_rate, "max_price": max_price}


def table(*points):
    return {"kind": "table", "points": [{"price": p, "rate": r} for p, r in points]}


# The paper's Example IV.1.
EXAMPLE = {
    "channels": 7,
    "primary_rate": 3,
    "preemption_cost": 10,
    "demand": linear(4, 4),
    "price_step": 0.5,
}
EXAMPLE_PRICES = [2.5, 2.5, 2.5, 2.5, 3.0, 3.0, 4.0]
PRICED_PRIMARIES = {
    "primary_rate": None,
    "primary_pricing": {"demand": linear(10, 10), "price_step": 1},
}
# The pairs of options that work together.
SOLVABLE = [
    {"strategy", "preemptive"},
    {"strategy", "max_preemption_probability"},
    {"preemptive", "discount"},
    {"preemptive", "secondary_service_rate"},
    {"preemptive", "daily"},
    {"primary_pricing", "secondary_service_rate"},
    {"secondary_service_rate", "max_preemption_probability"},
    {"sources", "preemptive"},
    {"sources", "waiting_room"},
    {"sources", "secondary_service_rate"},
    {"sources", "max_preemption_probability"},
    {"waiting_room", "secondary_service_rate"},
    {"waiting_room", "max_preemption_probability"},
]


def solve(fields, **changes):
    return solver.solve(solver.Problem(**fields | changes))


def assert_known_answer(policy, expect):
    for path, expected in expect.items():
        steps = [int(step) if step.isdigit() else step for step in path.split(".")]
        actual = reduce(lambda value, step: value[step], steps, policy)
        if isinstance(expected, dict):
            assert expected.get("at_least", -np.inf) <= actual <= expected.get("at_most", np.inf)
        else:
            assert actual == pytest.approx(expected, abs=1e-6), path


def random_demand(rng):
    """Return a problem's `demand` and `price_step`, at random.

    About half of the curves of kind `table` have several peaks of revenue.
    """
    top = float(rng.choice([3, 4, 5.5, 8]))
    rate = round(rng.uniform(0.5, 8), 2)
    prices = np.sort(rng.choice(np.arange(0, top, 0.25), 4, replace=False)).tolist()
    rates = np.sort(rng.uniform(0, 1, 5) ** 3 * rate)[::-1].round(2).tolist()
    curves = [
        linear(rate, top),
        {"kind": "exponential", "max_rate": rate, "mean_price": top / 3, "max_price": top},
        table(*zip([*prices, top], rates, strict=True)),
    ]
    return {"demand": curves[rng.integers(3)], "price_step": float(rng.choice([0.25, 0.3, 0.5, 1]))}


def random_problem(seed, most_channels=7):
    rng = np.random.default_rng(seed)
    channels = int(rng.integers(1, most_channels + 1))
    service_rate = float(rng.choice([0.5, 1, 2]))
    return {
        "channels": channels,
        "primary_rate": round(rng.uniform(0.1, 1.1) * channels * service_rate, 2),
        "service_rate": service_rate,
        "preemption_cost": float(rng.choice([1, 4, 10, 25])),
        **random_demand(rng),
    }


def erlang_b(load, channels):
    blocking = 1.0
    for servers in range(1, channels + 1):
        blocking = load * blocking / (servers + load * blocking)
    return blocking
