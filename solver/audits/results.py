"""The result types of an audit."""

import datetime
from typing import Literal

from pydantic import Field

from solver.estimates.demand.sales import Learned
from solver.fields import Result, TimeUnit
from solver.records import LogTimezone, Skipped

Verdict = Literal["on_track", "short", "ahead", "too_early"]
Cause = Literal["attempts", "acceptance", "evictions", "call_lengths"]

MAX_LISTED_DAYS = 92  # a market stores its audit, so a long log must not make it large


class Comparison(Result):
    """What a policy promised for the hours that a log covers, beside what happened."""

    promised: float = Field(description="What the policy promised for those hours.")
    observed: float | None = Field(description="What the log shows; null if it has no such case.")
    low: float | None = Field(
        description="The lowest promise that the log agrees with: the lower end of an interval "
        "of about 99%, widened where the promise for those hours is itself in doubt."
    )
    high: float | None = Field(description="The highest promise that the log agrees with.")


class Finding(Result):
    """One way in which sales differ from the policy's promise, and its effect on profit."""

    cause: Cause = Field(description="What is off.")
    cost: float = Field(
        description="Roughly the profit per time unit that it loses; below 0 if it gains."
    )
    detail: str = Field(description="What happened, in a sentence for people.")


class AuditDay(Result):
    """The attempts of one local day, and what came of them."""

    date: datetime.date = Field(description="The local date.")
    attempts: int = Field(description="Secondary attempts.")
    sales: int = Field(description="Attempts that were accepted.")
    evictions: int = Field(description="Sales that were cut off.")
    profit: float = Field(description="What those sales paid, less the cost of those evictions.")


class Audit(Result):
    """Whether a policy earns what it promised, and if not, why."""

    verdict: Verdict = Field(
        description="`short` or `ahead` if profit is off by over 10% and beyond chance; "
        "`too_early` if the log cannot tell; otherwise `on_track`."
    )
    summary: str = Field(description="The verdict and its reason, in a sentence for people.")
    causes: list[Cause] = Field(
        description="What is off by over 10% and beyond chance, costliest first. Empty while it "
        "is too early."
    )
    findings: list[Finding] = Field(description="Each of `causes`, with its cost and a sentence.")
    profit_rate: Comparison = Field(description="Revenue less penalties, per time unit.")
    attempt_rate: Comparison = Field(description="Secondary attempts per time unit.")
    acceptance: Comparison = Field(
        description="The share of quoted prices that was paid, against the demand at those prices."
    )
    preemption_probability: Comparison = Field(description="The share of sales that was evicted.")
    mean_duration: Comparison = Field(
        description="How long a secondary's call lasts unless it is cut off, in time units."
    )
    policy_id: str = Field(description="The policy that was judged.")
    time_unit: TimeUnit = Field(description="The policy's unit of every rate and duration.")
    currency: str | None = Field(description="The policy's currency, if it names one.")
    start: datetime.datetime | None = Field(description="The first attempt judged, if any.")
    end: datetime.datetime | None = Field(description="The last attempt judged, if any.")
    duration: float = Field(description="The time covered, less the log's gaps, in time units.")
    attempts: int = Field(description="The attempts that were judged.")
    sales: int = Field(description="How many of them were accepted.")
    evictions: int = Field(description="How many sales were cut off.")
    days: list[AuditDay] = Field(
        description=f"The last {MAX_LISTED_DAYS} local days that have attempts."
    )
    learned: Learned | None = Field(
        description="What the log says of the secondaries, as in a fit, to mend the problem with. "
        "Null if it has too little to learn from."
    )
    log_timezone: LogTimezone = None
    columns: dict[str, str] = Field(description="The log's column that was used for each role.")
    skipped: Skipped = Field(description="Rows of the log that were left out.")
    warnings: list[str] = Field(description="What to know before acting on this audit.")
