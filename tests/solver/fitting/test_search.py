"""The safeguards between what a log happened to show and the prices and risks that are stored."""

import numpy as np
from pytest import approx
from scipy.stats import norm

import solver
from solver.fitting import passes
from solver.fitting.backtest import Backtester
from solver.fitting.evidence import Evidence, pooled
from tests.support.cases import EXAMPLE, linear, solve
from tests.support.traffic import WEEK, ZONE, draw_calls, log_of, office

CELL = EXAMPLE | {"channels": 4}


def test_the_stored_prices_keep_the_cap_as_well_as_the_held_out_ones():
    # On these three days, the least multiplier that suits the held-out prices leaves the stored
    # ones 5% over the cap.
    log, cap = log_of(*draw_calls(1.5, 3 / 7, seed=2)), 0.03
    fit = solver.fit(CELL | {"preemption_cost": 1, "max_preemption_probability": cap}, log)
    stored = Backtester(fit.policy.problem, log, ZONE).score(fit.policy)
    assert 0 < stored.preemption_probability <= cap
    assert fit.policy.metrics.preemption_probability <= cap


def test_risks_allow_for_prices_that_favour_the_hours_in_which_the_log_was_lucky():
    # This week's own risks foretell only two thirds of the evictions in later weeks.
    log = log_of(*draw_calls(3, 1, seed=3, shape=office))
    policy = solver.fit(CELL | {"preemption_cost": 30}, log).policy
    later = log_of(*draw_calls(3, 12, seed=99, shape=office))
    timeline, table = Backtester(policy.problem, later, ZONE).table(policy)
    # If each call paid its quoted risk, the revenue would be the evictions foretold.
    risks = np.array([row.preemption_risks for row in policy.rows])
    score = passes.score(timeline, table._replace(prices=risks))
    assert score.revenue.sum() == approx(score.evictions.sum(), rel=0.2)


def test_the_end_of_a_log_is_no_evidence_that_calls_are_safe():
    # Primaries fill the cell each day at noon. The log stops just before the third noon.
    starts = np.array([0, 12, 12, 36, 36, 59.99])
    policy = solve(EXAMPLE, channels=2, demand=linear(0, 4))
    backtester = Backtester(policy.problem, log_of(starts, np.ones(starts.size)), ZONE)
    evidence = Evidence.gathered(*backtester.table(policy), [passes.RISK])
    risk = evidence.means("daily", [1.0], 1.0, held_out=False)[0, 11, 0]
    # A call of mean length 1 h that begins t hours before noon is evicted with chance exp(−t).
    assert risk == approx(1 - np.exp(-1), rel=0.1)


def test_an_hour_lends_evidence_to_both_neighbours_even_across_the_end_of_the_week():
    sums = np.eye(WEEK, 1)  # all of it in Monday's first hour
    rows = pooled(sums, "weekly")[:, 0]
    gaussian = norm.pdf(1, scale=0.4) / norm.pdf(0, scale=0.4)
    assert rows[[-1, 1]] / rows[0] == approx([gaussian, gaussian], rel=0.01)
    assert rows[2] < 0.001 * rows[0]
