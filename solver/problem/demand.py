"""Demand curves: how fast calls arrive at each price."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from solver.fields import Document, Floats, NonNegative, Positive, refuse, sized

MAX_TABLE_POINTS = 1_000


class LinearDemand(Document):
    """max_rate · (1 − price / max_price)."""

    kind: Literal["linear"] = Field(description="Selects this curve.")
    max_rate: NonNegative = Field(description="Arrivals per time unit at price 0.")
    max_price: Positive = Field(description="The top price, at which demand reaches 0.")


class ExponentialDemand(Document):
    """max_rate · exp(−price / mean_price), up to max_price."""

    kind: Literal["exponential"] = Field(description="Selects this curve.")
    max_rate: NonNegative = Field(description="Arrivals per time unit at price 0.")
    mean_price: Positive = Field(description="What a caller is willing to pay, on average.")
    max_price: Positive = Field(description="The top price.")


class DemandPoint(Document):
    """The arrival rate at one price."""

    price: NonNegative = Field(description="The price of a call.")
    rate: NonNegative = Field(description="Arrivals per time unit at that price.")


class TableDemand(Document):
    """Points joined by straight lines, flat below the first. The highest is the top price."""

    kind: Literal["table"] = Field(description="Selects this curve.")
    points: Annotated[tuple[DemandPoint, ...], sized(1, MAX_TABLE_POINTS, "table points")] = Field(
        description="In any order. Rates must not rise with the price."
    )

    @model_validator(mode="after")
    def _sorted_and_falling(self) -> Self:
        points = tuple(sorted(set(self.points), key=lambda point: point.price))
        for low, high in pairwise(points):
            if low.price == high.price:
                refuse("invalid", f"Price {low.price:g} has two different rates", "points")
            if low.rate < high.rate:
                message = (
                    f"Rates must not rise with the price, but go from {low.rate:g} at price "
                    f"{low.price:g} to {high.rate:g} at price {high.price:g}"
                )
                refuse("invalid", message, "points")
        if points[-1].price == 0:
            refuse("invalid", "The highest price must be above 0", "points")
        self._normalise("points", points)
        return self


KINDS = ("linear", "exponential", "table")


def _known_kind(value: Any) -> Any:
    if isinstance(value, dict) and value.get("kind") not in KINDS:
        refuse("invalid", "Set kind to 'linear', 'exponential' or 'table'", "kind")
    return value


Curve = LinearDemand | ExponentialDemand | TableDemand
Demand = Annotated[Curve, Field(discriminator="kind"), BeforeValidator(_known_kind)]


def top_price(demand: Curve) -> float:
    return demand.points[-1].price if isinstance(demand, TableDemand) else demand.max_price


def arrival_rates(demand: Curve, prices: Floats) -> Floats:
    """Return the arrival rate on the curve `demand` at each of `prices`.

    The prices must lie between 0 and the curve's top price.
    """
    if isinstance(demand, LinearDemand):
        return (demand.max_price - prices) * (demand.max_rate / demand.max_price)
    if isinstance(demand, ExponentialDemand):
        return demand.max_rate * np.exp(prices / -demand.mean_price)
    return np.interp(prices, [p.price for p in demand.points], [p.rate for p in demand.points])


def rate_at_zero(demand: Curve) -> float:
    """Return the arrival rate at price 0, which is the most that any price draws."""
    return float(arrival_rates(demand, np.zeros(1))[0])
