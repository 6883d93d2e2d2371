"""The models of quote requests and answers, and parsers of their RFC 3339 times with offsets."""

import re
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BeforeValidator, Field, model_validator

from service.errors import ProblemDetails
from solver.fields import Count, Document, Result, optional, refuse, sized

_TO_THE_MINUTE = r"(?!000|9999)\d\d\d\d-\d\d-\d\d[Tt ](?!24)\d\d:\d\d"
# Any number of times, each followed by a comma, that `fromisoformat` can read unchanged.
_USUAL = re.compile(rf"(?:{_TO_THE_MINUTE}:[0-5]\d(?:\.\d+|)(?:Z|[+-]\d\d:[0-5]\d),)*", re.ASCII)
# A "+" that was not escaped in a URL arrives as a space.
_ANY = re.compile(
    rf"({_TO_THE_MINUTE})(?::(\d\d)(\.\d+)?)?(?:[Zz]|([+ -])(\d\d:[0-5]\d))", re.ASCII
)
_ADVICE = "Give a time with its offset, such as 2026-03-02T09:30:00+01:00"

MAX_BATCH = 10_000


def read_time(text: object) -> datetime:
    """Parse an RFC 3339 time. A leap second counts as the second before it."""
    if isinstance(text, str) and _USUAL.fullmatch(text + ","):
        return datetime.fromisoformat(text)
    if not (isinstance(text, str) and (match := _ANY.fullmatch(text))):
        raise ValueError(_ADVICE)
    minute, second, fraction, sign, offset = match.groups("")
    leap, zone = second == "60", ("-" if sign == "-" else "+") + (offset or "00:00")
    time = datetime.fromisoformat(f"{minute}:{'59' if leap else second or '00'}{fraction}{zone}")
    if leap and f"{time.astimezone(UTC):%H:%M}" != "23:59":
        raise ValueError("A leap second can only be 23:59:60 in UTC")
    return time


def read_times(texts: list[str | None]) -> list[datetime | None]:
    """Parse a batch of times as `read_time` does, but faster. A missing time stays None."""
    given = [text for text in texts if text is not None]
    usual = _USUAL.fullmatch(",".join(given) + ",")  # a text with a comma fails in the next step
    times = map(datetime.fromisoformat if usual else read_time, given)
    return [None if text is None else next(times) for text in texts]


class State(Document):
    """A cell's calls in progress."""

    x: Count = Field(description="Primary calls in progress.", examples=[2])
    y: Count = Field(description="Secondary calls in progress.", examples=[1])
    at: Annotated[AwareDatetime, BeforeValidator(read_time)] | None = optional(
        "Picks the row of a daily or fitted policy. Default: now."
    )


class QuoteRequest(State):
    """A state, and either a policy or a market."""

    policy_id: str | None = optional("The policy to quote from.")
    market: str | None = optional("The market to quote from.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.policy_id is None) == (self.market is None):
            refuse("invalid", "Give either policy_id or market", "policy_id")
        return self


class QuoteBatch(Document):
    """Many quotes in one request."""

    quotes: Annotated[list[QuoteRequest], sized(0, MAX_BATCH, "quotes a batch")] = Field(
        description="Policies and markets may be mixed."
    )


class Quote(Result):
    """What to tell a secondary who calls now."""

    policy_id: str = Field(description="The policy that gave this quote.")
    x: int = Field(description="Primary calls in progress.")
    y: int = Field(description="Secondary calls in progress.")
    occupancy: int = Field(description="x + y.")
    admit: bool = Field(description="Whether to take the call.")
    reason: Literal["open", "priced_out", "full"] = Field(
        description="`priced_out`: a channel is free, but is not worth selling."
    )
    price: float | None = Field(description="What to charge; null for a refusal.")
    currency: str | None = Field(description="The problem's currency, if it has one.")
    opportunity_cost: float | None = Field(
        description="The future profit given up by admitting; null when full."
    )
    preemption_risk: float | None = Field(
        description="The chance that this call is evicted, newest first; null when full."
    )
    primary_price: float | None = optional(
        "Only with `primary_pricing`: what to charge a primary, or null to refuse it."
    )
    market: str | None = optional("Only on a market: its name.")
    revision: int | None = optional("Only on a market: the revision that gave this quote.")


class QuoteResult(Result):
    """Either a quote or an error."""

    quote: Quote | None = optional("The quote.")
    error: ProblemDetails | None = optional("Why there is none.")


class QuoteResults(Result):
    """The answers to a batch."""

    results: list[QuoteResult] = Field(description="One for each request, in order.")
