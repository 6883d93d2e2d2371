"""Pick the curve that explains the measurements best, and the next price worth testing."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import chdtrc

from solver.demand import MAX_TABLE_POINTS, Curve, Demand, top_price
from solver.fields import Count, Document, NonNegative, Positive, Result, optional, refuse, sized
from solver.grid import PriceGrid, checked_step
from solver.learning import curves
from solver.learning.curves import Counts, Fit
from solver.problem import Problem, ProblemWithoutDemand
from solver.solving import solve

MAX_MEASUREMENTS = 10_000

# Shares of the top price to try first, so that any curve's shape shows.
_SURVEY = (0.5, 0.3, 0.7, 0.15, 0.9)
# Then the best price so far, and in turn prices beside it, which show the slope there.
_NUDGES = (1.0, 0.87, 1.13)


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

    kind: Literal["linear", "exponential", "table"] = Field(description="The kind of curve.")
    deviance: float = Field(description="Poisson deviance: 0 is a perfect fit.")
    degrees_of_freedom: int = Field(description="Different prices, less fitted parameters.")
    p_value: float | None = Field(
        description="The chance of a fit this poor if the curve is right; null with no freedom."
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
    counts = _pooled(study)
    fits = [curves.table(counts, study.max_price)] if counts.prices.size else []
    if counts.prices.size > 1:
        fits = [
            curves.linear(counts, study.max_price),
            curves.exponential(counts, study.max_price),
            *fits,
        ]
    scored = [(_quality(fit, counts), fit.demand) for fit in fits]
    # Rounded so that exact fits tie, and the simpler curve is kept.
    scored.sort(key=lambda each: round(each[0].aic, 6))
    best, demand = scored[0] if scored else (None, None)

    warnings = []
    if counts.prices.size < 3:
        warnings.append("fewer than three prices were tried, so the curve's shape is a guess")
    if best and best.p_value is not None and best.p_value < 0.01:
        warnings.append("no falling curve explains these counts: demand may have changed over time")
    return DemandEstimate(
        demand=demand,
        fit=best,
        alternatives=[quality for quality, _ in scored[1:]],
        next_price=study.problem and _next_price(study, study.problem, counts, demand),
        warnings=warnings,
    )


def _pooled(study: DemandStudy) -> Counts:
    rows = np.array([(m.price, m.duration, m.arrivals) for m in study.measurements]).reshape(-1, 3)
    prices, groups = np.unique(rows[:, 0], return_inverse=True)
    durations, arrivals = (np.bincount(groups, each).astype(float) for each in rows.T[1:])
    return Counts(prices, durations, arrivals)


def _quality(fit: Fit, counts: Counts) -> CurveFit:
    freedom = max(0, counts.prices.size - fit.parameters)
    return CurveFit(
        kind=fit.demand.kind,
        deviance=fit.deviance,
        degrees_of_freedom=freedom,
        p_value=float(chdtrc(freedom, fit.deviance)) if freedom else None,
        aic=fit.deviance + 2 * fit.parameters,
    )


def _next_price(
    study: DemandStudy, cell: ProblemWithoutDemand, counts: Counts, demand: Curve | None
) -> float:
    top = study.max_price
    untried = [s * top for s in _SURVEY if not np.any(np.abs(counts.prices - s * top) < 0.07 * top)]
    if demand is None or (untried and len(study.measurements) < 2 * len(_SURVEY)):
        price = untried[0]
    else:
        price = _likely_best(cell, demand) * _NUDGES[len(study.measurements) % len(_NUDGES)]
    grid = PriceGrid(top, cell.price_step)
    return float(grid.prices(np.array(round(price / grid.step))))


def _likely_best(cell: ProblemWithoutDemand, demand: Curve) -> float:
    """The mean price that secondaries pay under the best policy; the top price if none do."""
    # Primaries' payments would blur that mean, so a cell that prices them is read at (0, 0).
    policy = solve(Problem(**dict(cell), demand=demand))
    if cell.primary_pricing and policy.rows:
        return policy.rows[0].prices[0]
    admissions = policy.metrics.secondary_admission_rate
    return policy.metrics.revenue_rate / admissions if admissions else top_price(demand)
