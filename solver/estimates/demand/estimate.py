"""Estimate a demand curve from trials at fixed prices, and suggest the next price to test."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from solver.estimates.demand import curves, probing
from solver.estimates.demand.curves import Candidate, Counts
from solver.estimates.demand.warnings import about_the_price
from solver.fields import Count, Document, NonNegative, Positive, Result, optional, refuse, sized
from solver.models.solving import solve
from solver.policy.menu import menu_of
from solver.problem import Problem, ProblemWithoutDemand
from solver.problem.demand import MAX_TABLE_POINTS, Curve, Demand
from solver.problem.grid import checked_step

MAX_MEASUREMENTS = 10_000
_UNLIKELY = 0.01  # a p-value below this gets a warning


class Measurement(Document):
    """The secondaries who accepted one price."""

    price: NonNegative = Field(description="The price that was on offer.")
    duration: Positive = Field(
        description="The time for which it was on offer: leave out time spent refusing calls."
    )
    arrivals: Count = Field(description="The calls admitted at it.")


class DemandStudy(Document):
    """The prices tried so far."""

    measurements: Annotated[tuple[Measurement, ...], sized(0, MAX_MEASUREMENTS, "measurements")] = (
        Field(description="In any order. May be empty.")
    )
    max_price: Positive = Field(description="The highest price that you would ever charge.")
    problem: ProblemWithoutDemand | None = optional("The cell. With it, `next_price` is given.")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        prices = {measurement.price for measurement in self.measurements}
        if max(prices, default=0) > self.max_price:
            refuse("invalid", f"Raise max_price to {max(prices):g}, which was tried", "max_price")
        if len(prices) > MAX_TABLE_POINTS:
            message = f"The limit is {MAX_TABLE_POINTS:,} different prices"
            refuse("limit_exceeded", message, "measurements")
        if self.problem:
            checked_step(self.max_price, self.problem.price_step, "problem")
        return self


class CurveFit(Result):
    """How well one kind of curve explains the measurements."""

    kind: Literal["linear", "exponential", "table"] = Field(
        description="The kind of curve. A line that is still above 0 at `max_price` is given in "
        "`demand` as a table of its two ends."
    )
    deviance: float = Field(description="Poisson deviance of the totals by price: 0 is perfect.")
    degrees_of_freedom: int = Field(description="Different prices, less fitted parameters.")
    p_value: float | None = Field(
        description="The chance of a fit this poor, or of repeats at one price that disagree this "
        "much, if the curve is right; null with no freedom and no repeats."
    )
    aic: float = Field(description="Deviance plus twice the parameters. The lowest wins.")


class DemandEstimate(Result):
    """A demand curve, and where to measure next."""

    demand: Demand | None = Field(description="Ready to post; null with no measurements.")
    fit: CurveFit | None = Field(description="The quality of that curve.")
    alternatives: list[CurveFit] = Field(description="The curves that lost, best first.")
    next_price: float | None = Field(description="The price to test next; null with no `problem`.")
    warnings: list[str] = Field(description="What to know before trusting this curve.")


def estimate_demand(study: DemandStudy) -> DemandEstimate:
    """Fit a demand curve to `study`'s trials at fixed prices, and suggest the next price to test.

    A line, an exponential and a table are tried, and the lowest AIC (Akaike's criterion) wins.
    """
    rows = np.array([(m.price, m.duration, m.arrivals) for m in study.measurements], dtype=float)
    counts = Counts.pooled(*rows.reshape(-1, 3).T)
    kinds = [curves.linear, curves.exponential] if counts.prices.size > 1 else []
    kinds += [curves.table] if counts.prices.size else []
    # Rounded so that exact fits tie, and the simpler curve is kept.
    fits = sorted((kind(counts, study.max_price) for kind in kinds), key=lambda f: round(f.aic, 6))
    best = _likely_best_price(study.problem, fits[0].demand) if counts.arrivals.any() else None

    next_price = None
    if study.problem:
        tried, step = [m.price for m in study.measurements], study.problem.price_step
        aim = counts.last_seen if best is None else best
        next_price = probing.next_price(counts, tried, study.max_price, step, aim)
    return DemandEstimate(
        demand=fits[0].demand if fits else None,
        fit=_quality(fits[0], counts) if fits else None,
        alternatives=[_quality(fit, counts) for fit in fits[1:]],
        next_price=next_price,
        warnings=list(_warnings(counts, fits, best, study.max_price)),
    )


def _warnings(
    counts: Counts, fits: list[Candidate], best: float | None, top: float
) -> Iterator[str]:
    if counts.prices.size < 3:
        yield "fewer than three prices were tried, so the curve's shape is a guess"
    if not fits:
        return
    if (misfit := _p_value(fits[0], counts)) is not None and misfit < _UNLIKELY:
        yield "no falling curve explains these counts: demand may have changed over time"
    if counts.scatter and counts.scatter.p_value < _UNLIKELY:
        yield (
            f"measurements at one price disagree by more than chance, most of all at "
            f"{counts.scatter.worst_price:g}: demand may have changed over time"
        )
    if not (counts.arrivals.any() or counts.prices[0]):
        yield "no one came, even at price 0: measure for longer"
    elif not counts.arrivals.any():
        yield f"no one came, which says nothing of prices under {counts.prices[0]:g}: try lower"
    elif best is None:
        yield "no price is profitable in this cell at this demand"
    elif counts.prices.size > 1:
        yield from about_the_price(counts, fits[0], best, top)


def _p_value(fit: Candidate, counts: Counts) -> float | None:
    """Return the chance of a fit as poor as `fit` if its curve is right, by a chi-squared test.

    None if the curve has as many parameters as there are prices, which leaves nothing to test.
    """
    freedom = counts.prices.size - fit.parameters
    return float(scipy.special.chdtrc(freedom, fit.deviance)) if freedom > 0 else None


def _quality(fit: Candidate, counts: Counts) -> CurveFit:
    tests = [_p_value(fit, counts), counts.scatter.p_value if counts.scatter else None]
    chances = [chance for chance in tests if chance is not None]
    return CurveFit(
        kind=fit.kind,
        deviance=fit.deviance,
        degrees_of_freedom=max(0, counts.prices.size - fit.parameters),
        p_value=min(1.0, len(chances) * min(chances)) if chances else None,  # Bonferroni's rule
        aic=fit.aic,
    )


def _likely_best_price(problem: ProblemWithoutDemand | None, demand: Curve) -> float | None:
    """Solve `problem` with `demand`, and return a typical price for secondaries in that policy.

    Returns None if the policy admits no secondaries. With no `problem`, returns the price that
    brings most revenue from `demand`.
    """
    if problem is None:
        return float(menu_of(demand, None).best(np.zeros(1)).prices[0])
    policy = solve(Problem(**dict(problem), demand=demand))
    # The typical price is the mean price paid: revenue / admissions. If primaries pay too, their
    # payments would blur that mean, so the price for a secondary in an empty cell stands in.
    if problem.primary_pricing and policy.rows:
        return policy.rows[0].prices[0] if policy.rows[0].admit[0] else None
    admissions = policy.metrics.secondary_admission_rate
    return policy.metrics.revenue_rate / admissions if admissions else None
