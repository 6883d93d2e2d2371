"""Whether a refit should replace the earlier fit."""

import json

import numpy as np
import pytest

import solver
from tests.support.cases import linear
from tests.support.traffic import draw_calls, log_of, office

CELL = {"channels": 8, "preemption_cost": 20, "demand": linear(4, 10), "price_step": 0.5}
STARTS, LENGTHS = draw_calls(5, 5, shape=office)


@pytest.fixture(scope="module")
def earlier():
    fit = solver.fit(CELL, log_of(STARTS, LENGTHS))
    assert fit.advice == "replace"
    return json.loads(fit.policy.problem.model_dump_json())


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        ((STARTS, LENGTHS / 60), "the mean call in seconds"),
        ((STARTS[::4], LENGTHS[::4]), "the calls an hour"),
        ((STARTS.repeat(2), 2 * LENGTHS.repeat(2)), "the load in Erlangs"),
        ((STARTS[STARTS < 100], LENGTHS[STARTS < 100]), "days in place of 35"),
    ],
)
@pytest.mark.parametrize("edit", [{}, {"preemption_cost": 25}])
def test_a_log_wildly_unlike_the_last_is_held_back_even_beside_an_edit(earlier, edit, calls, words):
    fit = solver.fit(earlier | edit, log_of(*calls))
    assert (fit.advice, fit.warnings[0]) == ("hold", fit.advice_reason)
    assert words in fit.advice_reason


def test_a_new_time_unit_is_no_change_in_the_log(earlier):
    by_the_minute = earlier | {"time_unit": "minute", "demand": linear(4 / 60, 10)}
    assert solver.fit(by_the_minute, log_of(STARTS, LENGTHS)).advice == "replace"


def test_a_worse_refit_is_called_worse_and_the_earlier_fit_is_kept(earlier):
    # Held out, each week's prices know less than the earlier fit, which has seen it.
    fit = solver.fit(earlier, log_of(STARTS[STARTS < 672], LENGTHS[STARTS < 672]))
    assert fit.gain.high < 0
    assert fit.advice == "keep"
    assert "current prices do better" in fit.advice_reason
    assert not any("as well" in warning for warning in fit.warnings)


def test_a_better_refit_replaces_it(earlier):
    fit = solver.fit(earlier, log_of(np.sort((STARTS + 12) % 840), 1.5 * LENGTHS))
    assert (fit.advice, fit.gain.low > 0) == ("replace", True)


def test_prices_fitted_to_other_costs_are_never_kept(earlier):
    current, log = solver.solve(solver.Problem(**earlier)), log_of(STARTS, LENGTHS)
    fit = solver.fit(CELL | {"preemption_cost": 21}, log, current=current)
    assert (fit.advice, fit.gain.mean < 0) == ("replace", True)
