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
    """Return a 95% confidence interval for `estimate`, which is a count of events times `step`.

    `batch_errors` has the sampling error that each span of the log adds to the estimate. The
    interval is the exact Poisson one (Garwood's), unless those errors vary more than Poisson counts
    would. It then widens to match, as if there were fewer events with a larger `step`.
    """
    batches = len(batch_errors)
    if batches > 1 and estimate > 0:
        student = scipy.special.stdtrit(batches - 1, _TAIL) / scipy.special.ndtri(_TAIL)
        step = max(step, student**2 * batch_variance(batch_errors) / estimate)
    if step <= estimate * 1e-15:
        return Interval(low=estimate, high=estimate)
    events = estimate / step
    low = scipy.special.gammaincinv(events, _TAIL) if events else 0.0
    return Interval(low=low * step, high=scipy.special.gammaincinv(events + 1, 1 - _TAIL) * step)


def batch_variance(errors: Floats) -> float:
    """Return an estimate's variance, from the sampling error that each batch of data adds to it.

    `errors` must come from two or more independent batches.
    """
    return float(np.sum(errors**2)) * len(errors) / (len(errors) - 1)
