"""Compute confidence intervals for the totals in a sales log.

Evictions come in bursts and real attempts in waves, so a variance is estimated by cutting the log
into batches of time and comparing their totals. An interval is never narrower than it would be for
independent events.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from solver.audits.coverage import Coverage
from solver.fields import Floats

# The chance left beyond an interval's end. Several figures are tested in each audit, and a fleet
# has hundreds of markets, so most ends use the small WARY. Ends that show a cell to be too full use
# the larger KEEN or KEENER, as that is hardest to see.
WARY, KEEN, KEENER = 0.0005, 0.003, 0.007


@dataclass(frozen=True, eq=False)
class Chance:
    """A calculator of confidence intervals for a sales log's totals, such as its evictions.

    `coverage` says when the log was being recorded, and cuts that time into equal spans (batches).
    The more a total varies from batch to batch, the wider its interval.
    """

    coverage: Coverage
    inflation: float  # a factor on every variance
    keen: float  # the tail probability for the ends that show a cell to be too full

    def variance(self, top: Floats, bottom: Floats) -> float:
        """Estimate the variance of the total `top.sum()`.

        The log is cut into spans of time, and both arrays have a value for each span. `top` should
        be about proportional to `bottom`, as evictions are to sales. The variance is estimated from
        the residuals, `top - ratio * bottom`, where the ratio is fitted to the data.
        """
        used = np.flatnonzero(bottom > 0)
        top, bottom = top[used], bottom[used]
        day, time = np.divmod(used + self.coverage.batches.min(), self.coverage.batches_a_day)
        weekend = (day + 3) % 7 >= 5  # 1970 began on a Thursday
        variances = []
        # A daily pattern is not noise. So fit the ratio in three ways, and keep the least variance:
        # as a constant, by time of day, and by time of day with weekends apart.
        for groups in (0 * time, time, 2 * time + weekend):
            if (freedom := used.size - np.unique(groups).size) >= (4 if groups.any() else 1):
                ratios = np.bincount(groups, top)[groups] / np.bincount(groups, bottom)[groups]
                # With few degrees of freedom the estimate is unsure: enlarge it by Student's t.
                quantile = scipy.special.stdtrit(freedom, self.keen)
                student = (quantile / scipy.special.ndtri(self.keen)) ** 2
                variances.append(
                    student * np.sum((top - ratios * bottom) ** 2) * used.size / freedom
                )
        return float(min(variances, default=0)) * (1 + self.coverage.overlap)

    def reach(self, variance: float, tail: float) -> float:
        """Return the distance from a total with this `variance` to one end of its interval.

        `tail` is the probability left beyond that end, under a normal distribution.
        """
        return float(-scipy.special.ndtri(tail) * np.sqrt(self.inflation * variance))

    def count(
        self,
        top: Floats,
        bottom: Floats,
        least: float = 1,
        unseen: float = 0,
        tails: tuple[float, float] = (WARY, WARY),
    ) -> Floats:
        """Return [count, low, high]: the sum of `top`, and a confidence interval for it.

        `top` counts events, such as evictions, in each span of the log. `bottom` has what they
        should be proportional to, such as sales. The less steady their ratio, the wider the
        interval. `tails` has the probabilities left below and above the interval.

        Events that come in bursts widen it too. Bursts are taken to have at least `least` events
        each. For `high`, they are taken to have at least `unseen`, in case the log missed a rare
        large one.
        """
        count = float(top.sum())
        # The exact Poisson interval (Garwood's), as if events came in clumps of this size.
        clump = max(least, self.variance(top, bottom) / max(count, 1))
        down, up = self.inflation * clump, self.inflation * max(clump, unseen)
        low = down * scipy.special.gammaincinv(count / down, tails[0]) if count else 0.0
        return np.array([count, low, up * scipy.special.gammaincinv(count / up + 1, 1 - tails[1])])
