"""Compute 95% intervals for rates, widened when a log varies more than Poisson counts would."""

import numpy as np
import scipy
from pydantic import Field

from solver.fields import Floats, Result

_TAIL = 0.025


class Interval(Result):
    """A 95% confidence interval."""

    low: float = Field(description="Lower end.")
    high: float = Field(description="Upper end.")


def interval(estimate: float, step: float, batch_errors: Floats) -> Interval:
    """Return a 95% confidence interval for `estimate`, a rate found by counting events.

    `step` is what one event adds to the rate: 50 calls in 10 hours give an estimate of 5 and a step
    of 0.1. `batch_errors` says how far each span of the log pulled the estimate up or down: a span
    with 3 calls more than expected has 0.3. The interval widens if these vary more than Poisson
    counts do.
    """
    batches = len(batch_errors)
    if batches > 1 and estimate > 0:
        student = scipy.special.stdtrit(batches - 1, _TAIL) / scipy.special.ndtri(_TAIL)
        # Counts that vary more than Poisson ones are treated as fewer events with a larger step.
        step = max(step, student**2 * batch_variance(batch_errors) / estimate)
    if step <= estimate * 1e-15:
        return Interval(low=estimate, high=estimate)
    # Garwood's exact interval for a Poisson count.
    events = estimate / step
    low = scipy.special.gammaincinv(events, _TAIL) if events else 0.0
    return Interval(low=low * step, high=scipy.special.gammaincinv(events + 1, 1 - _TAIL) * step)


def batch_variance(errors: Floats) -> float:
    """Estimate the variance of a figure that was computed from two or more independent batches.

    `errors[i]` is how far batch i of the data pushed the figure up or down. For a rate, that is
    (the batch's events − the events expected in it) / the total time of all batches.
    """
    return float(np.sum(errors**2)) * len(errors) / (len(errors) - 1)
