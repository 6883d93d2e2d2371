import pytest
from pydantic import ValidationError
from pytest import approx

from solver import PriceList, evaluate, fit
from tests.support.brute_force import BruteForce
from tests.support.cases import EXAMPLE, EXAMPLE_PRICES, linear, solve
from tests.support.traffic import draw_calls, log_of

PRICES = [1.2, 3.7, 2, 2, 0, 9, 3]
ADMIT = [True, True, True, False, True, True, True]


@pytest.mark.parametrize(
    "change", [{}, {"preemptive": False}, {"secondary_service_rate": 4}, {"daily": {}}], ids=str
)
def test_any_prices_earn_what_brute_force_says(change):
    brute = BruteForce(EXAMPLE | change)
    offers = [(u, admit * max(0, 4 - u)) for u, admit in zip(PRICES, ADMIT, strict=True)]
    expected = brute.metrics(brute.by_occupancy(offers))
    result = evaluate(PriceList(problem=EXAMPLE | change, prices=PRICES, admit=ADMIT))
    assert result.metrics.model_dump() == approx(expected)
    best = brute.metrics(brute.optimum())["profit_rate"]
    assert result.optimality_gap == approx(best - expected["profit_rate"])


def test_qos_demand_responds_to_the_given_prices():
    problem = EXAMPLE | {"qos": {"sensitivity": 10}}
    result = evaluate(PriceList(problem=problem, prices=[2, 2, 2.5, 2.5, 2.5, 3, 4]))
    assert result.metrics.preemption_probability == approx(0.0731, abs=5e-5)  # Example V.1


@pytest.mark.parametrize("sensitivity", [10, 20])
def test_prices_that_beat_a_qos_equilibrium_are_told_why(sensitivity):
    careful = solve(EXAMPLE, qos={"sensitivity": sensitivity, "mode": "anticipating"})
    problem = EXAMPLE | {"qos": {"sensitivity": sensitivity}}
    result = evaluate(PriceList(problem=problem, prices=careful.prices))
    assert result.optimality_gap < 0
    assert "set qos.mode to anticipating" in result.warnings[0]
    assert not evaluate(PriceList(problem=problem, prices=solve(problem).prices)).warnings


def test_prices_that_break_the_cap_are_told_so():
    problem = EXAMPLE | {"max_preemption_probability": 0.04}
    assert (
        "break the cap" in evaluate(PriceList(problem=problem, prices=EXAMPLE_PRICES)).warnings[0]
    )


def test_a_fitted_problem_is_sent_to_a_replay():
    problem = fit(EXAMPLE, log_of(*draw_calls(3, 2))).policy.problem
    with pytest.raises(ValidationError, match="replay a policy on the log") as refusal:
        PriceList(problem=problem, prices=PRICES)
    assert refusal.value.errors()[0]["type"] == "unsupported_combination"


def test_ignoring_short_secondary_calls_loses_a_fifth():
    fields = {"channels": 100, "primary_rate": 78, "preemption_cost": 100, "demand": linear(40, 10)}
    problem = fields | {"secondary_service_rate": 4}
    same_load = solve(fields, demand=linear(10, 10))
    result = evaluate(PriceList(problem=problem, prices=same_load.prices))
    assert result.metrics.profit_rate == approx(64.3, abs=0.05)
    assert result.optimality_gap == approx(79.8 - 64.3, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"prices": [1]}, "Give 7 entries"),
        ({"admit": [True]}, "Give 7 entries"),
        ({"problem": EXAMPLE | {"discount": {"rate": 1}}}, "unsupported_combination"),
    ],
)
def test_a_price_list_must_fit_its_problem(changes, words):
    with pytest.raises(ValidationError, match=words):
        PriceList(**{"problem": EXAMPLE, "prices": PRICES} | changes)
