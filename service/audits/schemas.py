"""The API's models for a market's audit and for the overview of all markets."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from service.markets.promises import Basis
from service.markets.schemas import NEXT_CURSOR, Market, MarketPaging
from solver import Audit
from solver.fields import Result, TimeUnit

Verdict = Literal["on_track", "short", "ahead", "too_early"]

_REVISION = "The revision that was judged."
_AUDITED_AT = "When the audit was made."
_NULL = "Null while the market is `loading` or `unavailable`."


class MarketAudit(Audit):
    """The audit of one revision of a market."""

    market: str = Field(description="The market's name.")
    revision: int = Field(description=_REVISION)
    audited_at: datetime = Field(description=_AUDITED_AT)


class BriefComparison(Result):
    """A figure as the policy predicted it, beside the value that the sales log shows."""

    promised: float = Field(description="What the policy promised for the hours audited.")
    observed: float | None = Field(description="What the log shows; null if it has no such case.")
    low: float | None = Field(description="The lowest promise that the log agrees with.")
    high: float | None = Field(description="The highest promise that the log agrees with.")


class BriefAudit(Result):
    """The main fields of a market's audit."""

    revision: int = Field(description=_REVISION)
    audited_at: datetime = Field(description=_AUDITED_AT)
    verdict: Verdict = Field(description="Whether it earned what it promised.")
    causes: list[str] = Field(description="What is off, costliest first.")
    profit_rate: BriefComparison = Field(description="Revenue less penalties, per time unit.")


class OverviewPaging(MarketPaging):
    attention: bool = Field(default=False, description="Only markets that need attention.")


class MarketHealth(Market):
    """A market's current revision, its predicted profit, latest audit and reasons for attention."""

    profit_rate: float | None = Field(description=f"The promised profit per time unit. {_NULL}")
    time_unit: TimeUnit | None = Field(description=f"The unit of every rate. {_NULL}")
    currency: str | None = Field(description="The problem's currency, if it names one.")
    basis: Basis | None = Field(
        description="What the promise rests on: the model, a fit to a call log, or a fit that also "
        f"learned from sales. {_NULL}"
    )
    fitted_until: date | None = Field(description="The last day of the log that it was fitted to.")
    audit: BriefAudit | None = Field(description="The latest audit of this revision, if any.")
    attention: list[str] = Field(
        description="Why it needs attention, gravest first. `unavailable`: its policy cannot be "
        "loaded. `short`: its audit's verdict. `over_cap`: it evicts over a tenth more than its "
        "cap. `refuses_all`: it admits no call. `drifted`: its audit has a cause, but is not "
        "short. `old_fit`: its log ended over 8 weeks ago. `old_audit`: its audit is over 14 days "
        "old. `loading`: its promise is not known yet, so ask again. More may be added."
    )


class OverviewPage(Result):
    """One page of the overview, which lists the markets and how each is doing."""

    items: list[MarketHealth] = Field(description="The markets on this page, by name.")
    next_cursor: str | None = Field(description=NEXT_CURSOR)
