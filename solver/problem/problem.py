"""The problem document, and the id that names it."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, ValidationInfo, model_validator

from solver.fields import (
    DAY_SECONDS,
    SECONDS,
    AnyCaseTimeUnit,
    Document,
    NonNegative,
    Positive,
    PositiveCount,
    Probability,
    optional,
    refuse,
)
from solver.problem.demand import Demand, top_price
from solver.problem.grid import checked_step
from solver.problem.options import (
    STEP_DESCRIPTION,
    Daily,
    Discount,
    PrimaryPricing,
    Qos,
    Sources,
    WaitingRoom,
)
from solver.problem.rules import (
    OPTIONS,
    check_channels,
    check_combination,
    check_cycle,
    check_fittable,
    check_fitted_channels,
    check_horizon,
)
from solver.problem.stored_fit import Fitted, digest

# The context in which to validate a problem that is about to be fitted.
TO_BE_FITTED = {"to_be_fitted": True}


class ProblemWithoutDemand(Document):
    """A problem whose secondary demand is not known yet."""

    synonyms: ClassVar[dict[str, str]] = {
        "c": "channels",
        "capacity": "channels",
        "lambda1": "primary_rate",
        "lambda_1": "primary_rate",
        "λ1": "primary_rate",
        "lambda2": "demand",
        "lambda_2": "demand",
        "mu": "service_rate",
        "μ": "service_rate",
        "k": "preemption_cost",
        "delta_u": "price_step",
    }

    channels: PositiveCount = Field(description="C: the channels in the cell.")
    primary_rate: NonNegative | None = optional(
        "λ₁: primary arrivals per time unit. Required, unless `primary_pricing` is given."
    )
    service_rate: Positive = Field(default=1.0, description="μ: 1 / the mean call length.")
    preemption_cost: NonNegative = Field(description="K: what each eviction costs the operator.")
    price_step: Positive | None = optional(STEP_DESCRIPTION)
    time_unit: AnyCaseTimeUnit = Field(
        default="hour", description="The unit of every rate and duration."
    )
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = optional(
        "ISO 4217 code, such as `EUR`. A label, echoed in quotes."
    )
    strategy: Literal["dynamic", "threshold", "static"] = Field(
        default="dynamic",
        description="A price for each occupancy, one price below a threshold, or one price always.",
    )
    preemptive: StrictBool = Field(
        default=True, description="If false, a primary that finds the cell full is lost, at cost K."
    )
    discount: Discount | None = optional("Maximise discounted profit.")
    qos: Qos | None = optional("Demand falls as evictions become likelier.")
    primary_pricing: PrimaryPricing | None = optional("Set the primaries' price too.")
    secondary_service_rate: Positive | None = optional(
        "1 / the secondaries' mean call length, where it differs from `service_rate`."
    )
    max_preemption_probability: Probability | None = optional(
        "The largest share of admitted secondaries that may be evicted."
    )
    daily: Daily | None = optional("Price by time of day as well as by occupancy.")
    sources: Sources | None = optional("The users are few, so a busy cell draws fewer new calls.")
    waiting_room: WaitingRoom | None = optional("An evicted secondary waits for a channel.")

    @model_validator(mode="before")
    @classmethod
    def _null_is_unset(cls, data: Any) -> Any:
        """Treat a null `secondary_service_rate` in the input as if the field had been left out."""
        # A fit keeps a rate that the user gave, and looks in `model_fields_set` to see if there
        # was one. The value cannot tell it: a given rate equal to `service_rate` becomes None too.
        if isinstance(data, dict) and data.get("secondary_service_rate", 0) is None:
            return {name: value for name, value in data.items() if name != "secondary_service_rate"}
        return data

    @model_validator(mode="after")
    def _supported(self, info: ValidationInfo) -> Self:
        if self.secondary_service_rate == self.service_rate:
            self._normalise("secondary_service_rate", None)
        if self.sources and not (self.sources.primary or self.sources.secondary):
            self._normalise("sources", None)
        options = options_in_use(self)
        if fitted := bool(getattr(self, "fitted", None) or info.context == TO_BE_FITTED):
            check_fittable(options)
            check_fitted_channels(self.channels)
        if self.primary_rate is None and self.primary_pricing is None:
            refuse("missing", "Field required, unless primary_pricing is given", "primary_rate")
        if self.primary_rate is not None and self.primary_pricing is not None:
            message = "primary_pricing decides the primaries' rate: leave out primary_rate"
            refuse("unsupported_combination", message, "primary_rate", "primary_pricing")
        if fitted:
            return self
        check_combination(options)
        check_channels(self.channels, options)
        if self.discount:
            check_horizon(self.discount, self.channels)
        if self.daily:
            check_cycle(self.daily, self.channels, self.service_rate * day_length(self))
        return self


class Problem(ProblemWithoutDemand):
    """A cell, its traffic and what to optimise."""

    demand: Demand = Field(description="λ₂(u): the secondaries' arrival rate at each price.")
    fitted: Fitted | None = optional("Prices fitted to a call log. Only a fit writes this.")

    @model_validator(mode="after")
    def _with_step(self) -> Self:
        self._normalise("price_step", checked_step(top_price(self.demand), self.price_step))
        if self.fitted:
            self.fitted.check_checksums(canonical_fields(self), self.channels)
        return self

    @property
    def id(self) -> str:
        """A hash of the problem's canonical fields, so equivalent documents share one id."""
        return digest(canonical_fields(self))[:32]


def canonical_fields(problem: Problem) -> dict[str, Any]:
    """Return `problem`'s fields as a canonical JSON dict, with defaults left out.

    The problem's id and a fit's checksums are computed from this dict.
    """
    # Defaults are left out, so that a field added later leaves every id as it is.
    canonical = problem.model_dump(mode="json", exclude_defaults=True)
    daily: dict[str, Any] = canonical.get("daily", {})
    for name in ("primary", "secondary"):
        if set(daily.get(name, ())) == {1}:
            del daily[name]
    return canonical


def options_in_use(problem: ProblemWithoutDemand) -> list[str]:
    """Return the names of the fields in `OPTIONS` that `problem` changes from their defaults."""
    fields = type(problem).__pydantic_fields__
    return [name for name in OPTIONS if getattr(problem, name) != fields[name].default]


def secondary_seconds(problem: Problem) -> float:
    """The mean length of a secondary's call, in seconds."""
    return SECONDS[problem.time_unit] / (problem.secondary_service_rate or problem.service_rate)


def day_length(problem: ProblemWithoutDemand) -> float:
    """The length of a day in the problem's time unit."""
    return DAY_SECONDS / SECONDS[problem.time_unit]
