"""Store and read each market's latest audit, both in full and as a `Brief` for the overview.

An audit names the revision that it judged, and is ignored once that is no longer the current one.
So publishing or deleting a market need not clear its audit, and an older release that knows nothing
of audits can safely do either.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Self

import msgspec

from service.audits.schemas import Verdict
from service.markets.schemas import Market
from service.store.interface import Store
from service.store.records import decode, seal, unseal


class Comparison(msgspec.Struct, frozen=True, gc=False):
    promised: float
    observed: float | None
    low: float | None
    high: float | None


class Brief(msgspec.Struct, frozen=True, gc=False):
    """The fields of a market's audit that the overview needs, stored apart to be quick to read."""

    revision: int
    policy_id: str
    audited_at: datetime
    verdict: Verdict
    causes: list[str]
    profit_rate: Comparison
    preemption_probability: Comparison

    @classmethod
    def of(cls, audit: bytes) -> Self:
        return msgspec.json.decode(audit, type=cls)


async def keep_audit(store: Store, name: str, head: bytes, audit: bytes) -> bool:
    """Store `audit`, a `MarketAudit`'s JSON, as the market's latest audit, along with its `Brief`.

    `head` is the market's record as it was when the audit began. Returns False, and stores nothing,
    if the market has changed since.
    """
    brief = msgspec.json.encode(Brief.of(audit))
    return await store.attach(name, {"audits": seal(audit), "briefs": seal(brief)}, if_head=head)


async def latest_audit(store: Store, market: Market) -> bytes | None:
    """Return the stored JSON of the audit of the market's current revision, or None."""
    (record,) = await store.attachments("audits", [market.name])
    return unseal(record) if _judges(decode(record, Brief), market) else None


async def latest_briefs(store: Store, markets: Sequence[Market]) -> list[Brief | None]:
    records = await store.attachments("briefs", [market.name for market in markets])
    briefs = zip(map(_decoded, records), markets, strict=True)
    return [brief if _judges(brief, market) else None for brief, market in briefs]


@lru_cache(50_000)  # every overview and every scrape reads the same records again
def _decoded(record: bytes | None) -> Brief | None:
    return decode(record, Brief)


def _judges(brief: Brief | None, market: Market) -> bool:
    """Whether `brief` exists and describes an audit of the market's current revision."""
    return bool(brief and (brief.revision, brief.policy_id) == (market.revision, market.policy_id))
