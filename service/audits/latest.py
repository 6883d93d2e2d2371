"""A market's latest audit in the store: whole, and in brief for the overview.

An audit names the revision that it judged, and counts only while that is the current one. So a
publish or a deletion has nothing to clear, even by a release that knows no audits.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Literal

from pydantic import Field, ValidationError

from service.markets.schemas import Market
from service.store.interface import Store
from service.store.records import seal, unseal
from solver import Audit
from solver.fields import Result

Verdict = Literal["on_track", "short", "ahead", "too_early"]

_REVISION = "The revision that was judged."
_AUDITED_AT = "When the audit was made."


class MarketAudit(Audit):
    """The audit of one revision of a market."""

    market: str = Field(description="The market's name.")
    revision: int = Field(description=_REVISION)
    audited_at: datetime = Field(description=_AUDITED_AT)


class BriefComparison(Result):
    """A promise beside what happened, as in the whole audit."""

    promised: float = Field(description="What the policy promised for the hours audited.")
    observed: float | None = Field(description="What the log shows; null if it has no such case.")
    low: float | None = Field(description="The lowest promise that the log agrees with.")
    high: float | None = Field(description="The highest promise that the log agrees with.")


class BriefAudit(Result):
    """The main fields of a market's audit."""

    revision: int = Field(description=_REVISION)
    policy_id: str = Field(description="The policy of that revision.")
    audited_at: datetime = Field(description=_AUDITED_AT)
    verdict: Verdict = Field(description="Whether it earned what it promised.")
    causes: list[str] = Field(description="What is off, costliest first.")
    profit_rate: BriefComparison = Field(description="Revenue less penalties, per time unit.")
    preemption_probability: BriefComparison = Field(description="The share of sales evicted.")


async def keep_audit(store: Store, name: str, head: bytes, audit: bytes) -> bool:
    """Store a `MarketAudit`'s JSON. False if `head` is no longer the market's record."""
    brief = BriefAudit.model_validate_json(audit).model_dump_json().encode()
    return await store.attach(name, {"audits": seal(audit), "briefs": seal(brief)}, if_head=head)


async def latest_audit(store: Store, market: Market) -> bytes | None:
    """The JSON of this revision's audit, as it was stored."""
    (record,) = await store.attachments("audits", [market.name])
    return unseal(record) if _brief_of(market, record) else None


async def latest_briefs(store: Store, markets: Sequence[Market]) -> list[BriefAudit | None]:
    records = await store.attachments("briefs", [market.name for market in markets])
    return list(map(_brief_of, markets, records))


def _brief_of(market: Market, record: bytes | None) -> BriefAudit | None:
    """None for a record that is missing, damaged, or of another revision."""
    if text := unseal(record):
        with suppress(ValidationError):
            brief = BriefAudit.model_validate_json(text)
            if (brief.revision, brief.policy_id) == (market.revision, market.policy_id):
                return brief
    return None
