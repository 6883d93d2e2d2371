"""When a fit's figures say less about next week than they seem to."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from solver.fields import DAY_SECONDS, Floats
from solver.fitting.passes import Score
from solver.fitting.timeline import Timeline
from solver.metrics import SimulatedValue, ratio
from solver.policy import Policy
from solver.problem.stored_fit import Fitted

_FEW_CALLS = 500
_MANY_BLOCKED = 0.05
_CHANCE = 0.002
_SLIGHT_GAIN = 0.005


def log_warnings(timeline: Timeline, profit: SimulatedValue) -> Iterator[str]:
    if profit.low < 0 < profit.mean:
        yield f"These prices may lose money: the profit's 95% interval reaches {profit.low:.3g}."
    pieces, calls = timeline.pieces, timeline.primaries.sum()
    if pieces.period_days == 1:
        days = pieces.by_period(pieces.seconds).sum() / DAY_SECONDS
        yield (
            f"The log is short: {days:.1f} measured days cannot show how weeks differ, so the "
            "prices may earn less than predicted. Fit again with four weeks or more."
        )
    if calls < _FEW_CALLS:
        yield f"The log is short of calls: with only {calls:.0f}, the prices and risks are rough."
    if timeline.blocked.sum() > _MANY_BLOCKED * calls:
        yield (
            f"{timeline.blocked.sum() / calls:.0%} of the log's calls would not fit in "
            f"{timeline.problem.channels:,} channels, and were dropped. Check channels, and that "
            "the log is of one cell."
        )
    if drift := _drift(timeline):
        yield (
            f"The load drifts: {drift}. The prices suit the log as a whole, not its end. Fit the "
            "latest weeks alone, and fit again often."
        )


def _drift(timeline: Timeline) -> str | None:
    """A trend or a late step in the primaries' load, between days of the same weekday."""
    pieces, steps = timeline.pieces, timeline.steps
    measured = pieces.periods >= 0
    time, busy = (
        np.bincount(pieces.days, np.bincount(steps.pieces, each, measured.size) * measured)
        for each in (steps.lengths, steps.lengths * steps.primaries)
    )
    days = np.flatnonzero(time >= 0.9 * time.max())
    loads, weekdays = busy[days] / time[days], np.unique(days % 7, return_inverse=True)[1]
    freedom = days.size - weekdays.max() - 2

    def beside_its_weekday(values: Floats) -> Floats:
        apart: Floats = values - (np.bincount(weekdays, values) / np.bincount(weekdays))[weekdays]
        return apart

    if freedom < 3 or not loads.any():
        return None
    for when, shape, large in (
        ("over the log", (days - days[0]) / (days[-1] - days[0]), 0.1),
        ("in the last week", (days > days[-1] - 7).astype(float), 0.2),
    ):
        cause, effect = beside_its_weekday(shape), beside_its_weekday(loads)
        if not cause.any():
            continue
        change = cause @ effect / (cause @ cause)
        error = np.sqrt(np.sum((effect - change * cause) ** 2) / freedom / (cause @ cause))
        beyond_chance = not error or 2 * stdtr(freedom, -abs(change) / error) < _CHANCE
        if beyond_chance and abs(change) > large * loads.mean():
            way = "rises" if change > 0 else "falls"
            return f"it {way} by {abs(change) / loads.mean():.0%} of its mean {when}"
    return None


def comparison_warnings(
    timeline: Timeline, fitted: Fitted, ours: Score, current: Policy, theirs: Score
) -> Iterator[str]:
    cap, evicted = timeline.problem.max_preemption_probability, theirs.preemption_probability
    if cap is not None and evicted > cap:
        yield f"The current prices break the cap of {cap:g} on this log: they evict {evicted:.3g}."
        return
    gain = ratio(ours.profit - theirs.profit, timeline.durations, least=-np.inf)
    if gain.low > 0 and gain.mean > _SLIGHT_GAIN * fitted.metrics.profit_rate:
        return
    yield (
        f"The current prices do as well on this log: the fit gains {gain.mean:.3g} per "
        f"{current.problem.time_unit}, with a 95% interval from {gain.low:.3g} to {gain.high:.3g}."
    )
    earlier = current.problem.fitted
    if earlier and earlier.first_day <= fitted.last_day and fitted.first_day <= earlier.last_day:
        yield (
            f"The current prices were fitted to {earlier.first_day} … {earlier.last_day}, which "
            "overlaps this log. Their figures are not held out there, and flatter them."
        )
