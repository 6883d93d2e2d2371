"""What a fit takes, what it refuses, what it warns of and what it leaves in the problem."""

import json
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

import solver
from solver import Problem, SolverError
from solver.fitting.inputs import model_prices
from solver.records.stretches import stretches_of
from tests.support.cases import EXAMPLE, PRICED_PRIMARIES, linear
from tests.support.traffic import MONDAY, WEEK, ZONE, csv_of, draw_calls, log_of, office

CELL = {name: value for name, value in EXAMPLE.items() if name != "primary_rate"}
CALLS = draw_calls(3, 4)


@pytest.fixture(scope="module")
def fitted():
    return solver.fit(CELL, log_of(*CALLS))


def saved(fit):
    return json.loads(fit.policy.problem.model_dump_json())


def warnings_of(starts, lengths, cell=CELL):
    return " ".join(solver.fit(cell, log_of(starts, lengths)).warnings)


def test_the_policy_is_rebuilt_from_its_problem_alone(fitted):
    assert solver.solve(Problem(**saved(fitted))).model_dump() == fitted.policy.model_dump()
    assert (fitted.policy.indexed_by, fitted.policy.schedule.timezone) == ("week", ZONE)
    held_out = {name: value.mean for name, value in fitted.backtest.fitted}
    assert fitted.policy.metrics.model_dump() == approx(held_out)


def test_the_log_replaces_the_rates(fitted):
    problem, (starts, lengths) = fitted.policy.problem, CALLS
    assert problem.primary_rate == approx(starts.size / np.ptp(starts), rel=0.01)
    assert problem.service_rate == approx(1 / lengths.mean(), rel=0.01)


def test_the_id_depends_on_the_calls_and_the_economics_alone(fitted):
    order = np.random.default_rng(0).permutation(CALLS[0].size)
    shuffled = log_of(CALLS[0][order], CALLS[1][order])
    daily = {"daily": {"timezone": ZONE, "primary": [0.1, 2, 1, 1, 3]}, "service_rate": 9}
    bare = solver.read_log(csv_of(*CALLS))
    for problem, log in (
        (CELL, shuffled),
        (Problem(**EXAMPLE | daily), bare),
        (saved(fitted), bare),
    ):
        assert solver.fit(problem, log).policy.id == fitted.policy.id


@pytest.mark.parametrize("form", [dict, Problem])
@pytest.mark.parametrize("stated", [1, None])
def test_a_secondary_rate_of_1_is_not_taken_for_the_default(form, stated):
    log = log_of(*draw_calls(1, 1, mean_hours=3))
    fit = solver.fit(form(**EXAMPLE, secondary_service_rate=stated), log)
    assert fit.policy.problem.secondary_service_rate == stated
    assert ("last 60 minutes" in fit.assumptions[0]) == bool(stated)
    assert (fit.assumptions[0] in fit.warnings) != bool(stated)


def test_the_time_unit_changes_only_the_unit(fitted):
    fit = solver.fit(CELL | {"time_unit": "minute", "demand": linear(4 / 60, 4)}, log_of(*CALLS))
    assert 60 * fit.policy.metrics.profit_rate == approx(fitted.policy.metrics.profit_rate, 1e-4)


@pytest.mark.parametrize(("weeks", "count", "days"), [(4, 4, 7), (4.3, 4, 7), (3, 21, 1)])
def test_periods_are_weeks_or_in_a_short_log_days(weeks, count, days):
    periods = solver.fit(CELL, log_of(*draw_calls(3, weeks))).backtest.periods
    assert (len(periods), periods[0].start.timestamp()) == (count, MONDAY)
    assert periods[-1].start.date() - periods[-2].start.date() == timedelta(days)


@pytest.mark.parametrize(
    "change",
    [
        {"channels": 8},
        {"preemption_cost": 11},
        {"demand": linear(5, 4)},
        {"price_step": None},
        {"time_unit": "minute"},
        {"currency": "EUR"},
        {"secondary_service_rate": 3},
        {"max_preemption_probability": 0.1},
        {"daily": {"secondary": [1, 2]}},
        {"primary_rate": 1},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_field_changed_beside_a_fit_says_to_fit_again(fitted, change):
    with pytest.raises(ValidationError, match=f"{next(iter(change))} changed .* Fit again"):
        Problem(**saved(fitted) | change)


def test_fitting_again_mends_it(fitted):
    fit = solver.fit(saved(fitted) | {"channels": 9}, log_of(*CALLS))
    assert len(fit.policy.rows[0].prices) == 9
    assert any("no longer suits" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"opportunity_costs": ["0 0 0 0 0 0 0"]}, "edited"), ({"version": 2, "new": 1}, "Upgrade")],
)
def test_a_fit_that_cannot_be_trusted_is_refused(fitted, change, words):
    fields = saved(fitted)
    with pytest.raises(ValidationError, match=words):
        Problem(**fields | {"fitted": fields["fitted"] | change})


@pytest.mark.parametrize(
    "option",
    [
        {"strategy": "static"},
        {"preemptive": False},
        {"discount": {"rate": 1}},
        {"qos": {"sensitivity": 1}},
        {"primary_pricing": PRICED_PRIMARIES["primary_pricing"]},
        {"sources": {"primary": 9}},
        {"waiting_room": {"places": 1}},
    ],
    ids=lambda option: next(iter(option)),
)
def test_other_options_are_refused_by_name(option):
    with pytest.raises(ValidationError, match=f"{next(iter(option))} cannot be combined with fit"):
        solver.fit(CELL | option, log_of(*CALLS))


def test_a_poisson_simulation_is_refused_with_the_remedy(fitted):
    with pytest.raises(SolverError, match="Replay a log"):
        solver.simulate(fitted.policy, solver.SimulationSettings(duration=10))


def test_a_gap_in_the_log_is_no_daily_cycle_in_the_models_prices():
    starts = np.arange(0, 8 * 24, 1 / 6)
    starts = starts[(starts < 72) | (starts >= 72 + 36)]  # two mornings and one afternoon
    log = log_of(starts, np.full(starts.size, 0.5))
    model = model_prices(CELL | {"daily": {"secondary": [1, 2]}}, log, stretches_of(log, 0))
    assert model.problem.daily.primary == approx([1, 1], abs=0.01)


@pytest.mark.parametrize("cell", [CELL, CELL | {"daily": {"secondary": [1, 2]}}])
def test_the_zone_is_never_guessed(cell):
    unix = "\n".join(f"{MONDAY + 3600 * start:.0f},60" for start in CALLS[0])
    for data in (csv_of(*CALLS), f"start,duration\n{unix}".encode()):
        with pytest.raises(SolverError, match="Set timezone"):
            solver.fit(cell, solver.read_log(data))


@pytest.mark.parametrize(
    ("calls", "cell", "words"),
    [
        (draw_calls(3, 1 / 7), CELL, "too short to hold anything out"),
        ((np.zeros(1), np.ones(1)), CELL, "too short"),
        ((np.zeros(9), np.ones(9)), CELL, "too short"),
        ((CALLS[0], 0 * CALLS[1]), CELL, "length 0"),
        (draw_calls(0.1, 160), CELL, "1,100 days"),
        (CALLS, CELL | {"time_unit": "second", "demand": linear(400, 4)}, "time_unit"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused(calls, cell, words):
    with pytest.raises(SolverError, match=words):
        solver.fit(cell, log_of(*calls))


def test_it_warns_of_a_short_log_a_small_cell_and_a_drifting_load():
    assert "log is short" in warnings_of(*draw_calls(3, 1))
    assert "would not fit in 3 channels" in warnings_of(*CALLS, CELL | {"channels": 3})
    growing = draw_calls(4, 6, shape=lambda hours: 0.5 + hours / (12 * WEEK))
    assert "drifts: it rises" in warnings_of(*growing)
    collapsing = draw_calls(4, 8, shape=lambda hours: np.where(hours > 7 * WEEK, 0.6, 1))
    assert "drifts: it falls" in warnings_of(*collapsing)


def test_it_says_when_the_current_fit_has_seen_the_log(fitted):
    assert "overlaps this log" in warnings_of(*CALLS, saved(fitted))
    assert "flatters" in " ".join(solver.replay(fitted.policy, log_of(*CALLS)).warnings)


@pytest.mark.parametrize("days", [1.5, 5, 30])
def test_a_long_silence_is_a_gap_and_not_idle_capacity(fitted, days):
    starts, lengths = CALLS
    fit = solver.fit(CELL, log_of(starts + 24 * days * (starts > 300), lengths))
    assert any("gap in the log" in warning for warning in fit.policy.warnings)
    assert fit.policy.metrics.profit_rate == approx(fitted.policy.metrics.profit_rate, rel=0.03)
    assert fit.policy.problem.primary_rate == approx(fitted.policy.problem.primary_rate, rel=0.01)


def test_a_shorter_silence_is_named_and_a_closed_weekend_is_not():
    starts, lengths = CALLS
    assert "counts as idle" in warnings_of(starts + 13 * (starts > 300), lengths)
    closed = draw_calls(5, 4, shape=lambda hours: office(hours) == 1)
    assert "silent" not in warnings_of(*closed)


def test_progress_rises_to_one():
    shares = []
    solver.fit(CELL, log_of(*draw_calls(3, 1)), shares.append)
    assert (len(shares) > 5, sorted(shares), shares[-1]) == (True, shares, 1)


def test_solving_and_serving_do_not_load_the_compiler(fitted):
    program = (
        "import json, sys, service.app, solver\n"
        "for line in sys.stdin: solver.solve(solver.Problem(**json.loads(line)))\n"
        "sys.exit('numba' in sys.modules)"
    )
    problems = f"{json.dumps(EXAMPLE)}\n{json.dumps(saved(fitted))}"
    subprocess.run([sys.executable, "-c", program], input=problems, text=True, check=True)


def test_it_warns_of_a_profit_that_chance_could_explain():
    # Calls of a day fill the cell in one week out of four.
    starts, lengths = draw_calls(
        1, 8, shape=lambda hours: np.where(hours // WEEK % 4 == 2, 1, 0.05)
    )
    cell = CELL | {"preemption_cost": 30, "secondary_service_rate": 0.2}
    fit = solver.fit(cell, log_of(starts, 6 * lengths))
    profit = fit.backtest.fitted.profit_rate
    assert profit.low < 0 < profit.mean
    assert any("lose money" in warning for warning in fit.policy.warnings)
