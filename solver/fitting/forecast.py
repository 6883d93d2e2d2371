"""The profit to expect in one coming week, which is less sure than the mean of the weeks seen."""

import numpy as np
from scipy.special import stdtrit

from solver.fields import SECONDS
from solver.fitting.passes import Score
from solver.fitting.results import Forecast
from solver.fitting.timeline import Timeline
from solver.metrics import NORMAL_REACH, ratio_errors
from solver.records import Counters
from solver.schedule import WEEK_SECONDS

_UNSEEN_WEEKS = 0.1  # of the profit: how weeks are taken to differ, where a log has only days
_EVICTED_TOGETHER = 2


def forecast(timeline: Timeline, score: Score, counters: Counters | None) -> Forecast:
    """Student's prediction interval, with the secondaries' own luck and the doubt about them."""
    problem, durations = timeline.problem, timeline.durations
    mean, error, doubt = ratio_errors(score.profit, durations)
    week = WEEK_SECONDS / SECONDS[problem.time_unit]
    between_weeks = stdtrit(durations.size - 1, 0.975) * error * np.sqrt(1 + durations.sum() / week)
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
    """The share of the profit by which made-up calls can mislead, as measured on real logs."""
    if not counters:
        return 0.0
    if counters.mean_duration is not None:  # a report of load alone
        return 0.2
    return 0.08 if counters.lengths.max() <= SECONDS["hour"] / 2 else 0.12
