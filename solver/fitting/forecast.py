"""Forecast the profit of one coming week, which is less certain than the mean of past weeks."""

import numpy as np
import scipy

from solver.fields import SECONDS
from solver.fitting.passes import Score
from solver.fitting.results import Forecast
from solver.fitting.timeline import Timeline
from solver.metrics import NORMAL_REACH, ratio_errors
from solver.records import Counters
from solver.schedule import WEEK_SECONDS

_UNSEEN_WEEKS = 0.1  # the share by which weeks' profits are taken to differ, if a log is short
_EVICTED_TOGETHER = 2


def forecast(timeline: Timeline, score: Score, counters: Counters | None) -> Forecast:
    """Return a 95% prediction interval for the profit rate of one coming week.

    `score` has the prices' profit in each week or day of the log, whose spread gives a Student's t
    interval. That is widened for the secondaries' randomness, for the uncertainty in what was
    learned of them, for a short log, and for a log made up from a report of `counters`.
    """
    problem, durations = timeline.problem, timeline.durations
    mean, error, doubt = ratio_errors(score.profit, durations)
    week = WEEK_SECONDS / SECONDS[problem.time_unit]
    student = scipy.special.stdtrit(durations.size - 1, 0.975)
    between_weeks = student * error * np.sqrt(1 + durations.sum() / week)
    revenue, sales, evictions = (
        np.mean(each) / durations.mean()
        for each in (score.revenue, score.admissions, score.evictions)
    )
    payments = revenue**2 / sales if sales else 0.0
    luck = np.sqrt((payments + _EVICTED_TOGETHER * evictions * problem.preemption_cost**2) / week)
    unseen = _UNSEEN_WEEKS * (timeline.pieces.period_days == 1)
    parts = (
        between_weeks,
        NORMAL_REACH * luck,
        NORMAL_REACH * doubt,
        unseen * mean,
        _roughness(counters) * mean,
    )
    reach = float(np.linalg.norm(parts))
    return Forecast(low=mean - reach, high=mean + reach)


def _roughness(counters: Counters | None) -> float:
    """Return the relative error to expect in a profit fitted to `counters`; 0 for a real call log.

    Such a fit runs on calls made up from the counter report. The errors were measured on real logs.
    """
    if not counters:
        return 0.0
    if counters.mean_duration is not None:  # a report of load alone
        return 0.2
    return 0.08 if counters.lengths.max() <= SECONDS["hour"] / 2 else 0.12
