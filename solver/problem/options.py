"""Define the options of a problem that are nested objects, such as `qos` and `waiting_room`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.fields import (
    Document,
    NonNegative,
    Positive,
    PositiveCount,
    Timezone,
    optional,
    refuse,
    sized,
)
from solver.problem.demand import Demand, top_price
from solver.problem.grid import checked_step

MAX_SLOTS = 288
MAX_PLACES = 100
STEP_DESCRIPTION = (
    "Spacing of the prices on offer. Default: the largest power of ten that is at most a "
    "thousandth of the top price."
)


class Discount(Document):
    """Maximise discounted profit from an empty cell, in place of the long-run average."""

    rate: NonNegative = Field(description="Discount rate per time unit.")
    steps: PositiveCount | None = optional(
        "Steps of the uniformised chain left in the horizon. Without it the horizon is infinite."
    )

    @model_validator(mode="after")
    def _finite_value(self) -> Self:
        if self.rate == 0 and self.steps is None:
            message = (
                "An infinite horizon needs a rate above 0. Give steps, or leave out discount "
                "to maximise the long-run average"
            )
            refuse("invalid", message, "rate")
        return self


class Qos(Document):
    """Evictions drive callers away: demand is scaled by (1 − sensitivity · P_T)₊."""

    sensitivity: NonNegative = Field(
        description="Share of demand lost per unit of preemption probability."
    )
    mode: Literal["equilibrium", "anticipating"] = Field(
        default="equilibrium",
        description="`equilibrium` takes the resulting demand as given; `anticipating` also "
        "counts the callers that fewer evictions would bring.",
    )


class PrimaryPricing(Document):
    """Primaries pay too, and fewer come when their price is high."""

    demand: Demand = Field(description="The primaries' arrival rate at each price.")
    price_step: Positive | None = optional(STEP_DESCRIPTION)
    mode: Literal["joint", "sequential"] = Field(
        default="joint",
        description="`joint` sets both prices together; `sequential` first prices primaries as "
        "if there were no secondaries.",
    )

    @model_validator(mode="after")
    def _with_step(self) -> Self:
        self._normalise("price_step", checked_step(top_price(self.demand), self.price_step))
        return self


class Sources(Document):
    """How many users exist. With n of N busy or waiting, (N − n)/N of the full rate arrives."""

    primary: PositiveCount | None = optional("Primary users; `primary_rate` is when all are idle.")
    secondary: PositiveCount | None = optional("Secondary users; `demand` is when all are idle.")


class WaitingRoom(Document):
    """A secondary that loses its channel waits, and resumes when one is free, oldest first."""

    places: PositiveCount = Field(
        description="How many can wait. When the room overflows, the newest secondary is dropped."
    )
    cost_rate: NonNegative = Field(
        default=0.0, description="What each waiting call costs the operator per time unit."
    )
    mean_patience: Positive | None = optional(
        "The mean of the exponential time after which a waiting call gives up. Default: never."
    )

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.places > MAX_PLACES:
            refuse("limit_exceeded", f"The limit is {MAX_PLACES} places", "places")
        return self


Factors = Annotated[tuple[NonNegative, ...], sized(1, MAX_SLOTS, "slots")]


class Daily(Document):
    """A load cycle: equal slots from local midnight, whose factors multiply the arrival rates."""

    timezone: Timezone = Field(default="UTC", description="IANA name, such as `Europe/Rome`.")
    primary: Factors = Field(default=(1.0,), description="Factors on `primary_rate`, by slot.")
    secondary: Factors = Field(default=(1.0,), description="Factors on `demand`, by slot.")

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        lists = {"primary": self.primary, "secondary": self.secondary}
        varying = {name: factors for name, factors in lists.items() if set(factors) != {1}}
        slots, *other = {len(factors) for factors in varying.values()} or {1}
        if other:
            message = (
                f"Give both lists the same number of slots: primary has {len(self.primary)} "
                f"and secondary has {len(self.secondary)}"
            )
            refuse("invalid", message, "secondary")
        for name in lists.keys() - varying.keys():
            self._normalise(name, (1.0,) * slots)
        return self
