"""Warn where a log departs from Poisson arrivals and exponential call lengths.

A departure is reported when it is both large enough to matter and too large to be chance.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from solver.estimates.traffic.arrivals import ArrivalCounts, hours_of_week
from solver.estimates.traffic.intervals import batch_variance
from solver.fields import DAY_SECONDS, HOURS, Floats

FEW_CALLS = 30
_CHANCE = 1e-4
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FEWEST_PAIRS = 20
_WINDOWS = (900, 300, 60, 10, 1)  # seconds; a pair of neighbouring windows never spans two hours


def dispersion(starts: Floats) -> float:
    """Measure burstiness: the variance of the arrivals in a short window, over their mean.

    Returns exactly 1, the Poisson value, unless the log clearly differs from it.

    Each window is compared only with its neighbour (the Allan factor), so that a rate which
    changes slowly, or on the hour, is not mistaken for bursts.
    """
    span = starts[-1] - starts[0]
    fitting = [window for window in _WINDOWS if span >= 2 * window * _FEWEST_PAIRS]
    if not fitting:
        return 1.0
    # Take the shortest window that holds 20 calls, but avoid those under a minute: many logs
    # round their times to the minute.
    busy = [window for window in fitting if window >= 60 and window * len(starts) / span >= 20]
    pair, half = np.divmod((starts // (busy[-1] if busy else fitting[0])).astype(np.intp), 2)
    _, pair = np.unique(pair, return_inverse=True)
    totals = np.bincount(pair)[1:-1].astype(float)  # the outer pairs were only partly watched
    differences = np.bincount(pair, 2 * half - 1)[1:-1]
    if not (coincidences := np.sum(totals * (totals - 1))):
        return 1.0
    factor = np.sum(differences**2) / totals.sum()
    freedom = totals.sum() ** 2 / coincidences
    statistic = factor * freedom
    chance = min(scipy.special.chdtr(freedom, statistic), scipy.special.chdtrc(freedom, statistic))
    return float(factor) if chance < _CHANCE else 1.0


def length_warnings(durations: Floats, cv: float) -> Iterator[str]:
    calls = len(durations)
    expected = -np.expm1(-np.sort(durations) / durations.mean())
    distance = np.abs(expected - (np.arange(calls) + 0.5) / calls).max() + 0.5 / calls
    if distance > max(0.1, 2 / calls**0.5) or cv > 1 + max(0.25, 6 / calls**0.5):
        yield (
            f"Call lengths are far from exponential: their coefficient of variation is {cv:.2f} "
            f"(exponential: 1), and their distribution is up to {distance:.0%} away."
        )


def burst_warnings(burstiness: float) -> Iterator[str]:
    if burstiness > 1.5:
        yield (
            f"Calls arrive in bursts: their number in a short window has {burstiness:.1f} times "
            "the variance of Poisson arrivals. Expect more preemptions than a policy predicts."
        )
    elif burstiness < 0.5:
        yield (
            "Calls arrive more evenly than Poisson arrivals do. "
            "Expect fewer preemptions than a policy predicts."
        )


def day_warnings(arrivals: ArrivalCounts, noise: float) -> Iterator[str]:
    if _is_unsteady(arrivals, noise):
        when = "from day to day" if arrivals.by_hour else "over the log"
        yield (
            f"The arrival rate changes {when} by more than chance explains, "
            "and the estimate is only an average."
        )


def week_warnings(local_times: Floats, calls: Floats | None = None) -> Iterator[str]:
    """Yield a warning if daily totals depend on the day of the week, by analysis of variance.

    `local_times` are Unix times plus their UTC offsets, and `calls` is the number of calls at each,
    one by default.
    """
    days = (local_times // DAY_SECONDS).astype(np.intp)
    totals = np.bincount(days - days.min(), calls)[1:-1]  # the outer days were only partly watched
    if len(totals) < 12 or not totals.any():
        return
    weekday = hours_of_week((np.arange(len(totals)) + days.min() + 1.0) * DAY_SECONDS) // HOURS
    means = np.bincount(weekday, totals) / np.bincount(weekday)
    between = np.sum((means[weekday] - totals.mean()) ** 2) / 6
    within = np.sum((totals - means[weekday]) ** 2) / (len(totals) - 7)
    chance = scipy.special.fdtrc(6, len(totals) - 7, between / max(within, totals.mean()))
    if (factors := means / means.mean()).std() > 0.1 and chance < _CHANCE:
        busiest, quietest = factors.argmax(), factors.argmin()
        yield (
            f"Arrivals follow a weekly cycle, which daily factors miss: a {_WEEKDAYS[busiest]} has "
            f"{factors[busiest]:.2f} times the mean rate, and a {_WEEKDAYS[quietest]} "
            f"{factors[quietest]:.2f}."
        )


def cycle_warnings(arrivals: ArrivalCounts, noise: float) -> Iterator[str]:
    if arrivals.by_hour and _has_daily_cycle(arrivals, noise):
        peak = arrivals.factors.argmax()
        yield (
            f"Arrivals follow a strong daily cycle: the hour from {peak:02}:00 has "
            f"{arrivals.factors[peak]:.1f} times the mean rate. "
            "Use daily_factors as the problem's daily.primary."
        )


def record_warnings(starts: Floats, durations: Floats) -> Iterator[str]:
    """Warn of signs of faulty recording: many calls of length 0, or a very long gap."""
    if (zeros := np.count_nonzero(durations == 0)) > 0.05 * len(durations):
        yield (
            f"{zeros:,} of {len(durations):,} calls have length 0. They count as arrivals and "
            "shorten the mean length; remove them if they never asked for a channel."
        )
    gaps = np.diff(starts)
    if gaps.max() > max(DAY_SECONDS, 0.1 * gaps.sum(), 20 * np.median(gaps[gaps > 0])):
        yield (
            f"No call starts for {gaps.max() / DAY_SECONDS:,.1f} days on end. If the log was off "
            "then, or a date is wrong, the arrival rate is too low."
        )


def _has_daily_cycle(arrivals: ArrivalCounts, noise: float) -> bool:
    counts, seconds = arrivals.counts.sum(axis=0), arrivals.seconds.sum(axis=0)
    ratios = counts / counts.sum() * seconds.sum() / seconds
    deviance = 2 * scipy.special.xlogy(counts, ratios).sum()
    chance = scipy.special.chdtrc(HOURS - 1, deviance / noise)
    return bool(arrivals.factors.std() > 0.15 and chance < _CHANCE)


def _is_unsteady(arrivals: ArrivalCounts, noise: float) -> bool:
    batches = len(arrivals.counts)
    if batches < 2 or arrivals.counts.sum() < 5 * batches:
        return False
    variance = batch_variance(arrivals.rate_errors)
    swing = (variance * batches) ** 0.5 / arrivals.rate
    statistic = (batches - 1) * variance / (noise * arrivals.poisson_variance)
    return bool(swing > 0.1 and scipy.special.chdtrc(batches - 1, statistic) < _CHANCE)
