"""The measurements that are sent, and the estimate that comes back."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.fields import Count, Document, NonNegative, Positive, Result, optional, refuse, sized
from solver.problem import ProblemWithoutDemand
from solver.problem.demand import MAX_TABLE_POINTS, Demand
from solver.problem.grid import checked_step

MAX_MEASUREMENTS = 10_000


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
