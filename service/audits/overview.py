"""Build the overview: each market's predicted profit, latest audit, and reasons for attention.

The overview reads a few small records for each market, rather than its whole policy.
"""

from collections import Counter
from collections.abc import AsyncIterator, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from time import monotonic
from typing import Any, get_args

import msgspec

from service.audits.latest import Brief, latest_briefs
from service.audits.schemas import OverviewPaging, Verdict
from service.jobs.tasks import Tasks
from service.markets.promises import Missing, PromiseBrief, Promises
from service.markets.schemas import Head, intact_heads
from service.store.interface import Store

_OLD_FIT, _OLD_AUDIT = timedelta(weeks=8), timedelta(days=14)
_OVER_CAP = 1.1  # as with a verdict, a gap of up to a tenth is not worth an alarm
_PATIENCE_SECONDS = 15  # the longest that a page waits for promises to be computed
_BATCH = 1000  # markets read at once, as on the largest page
_REST_SECONDS = 5  # between counts of a large fleet, since anyone may read /metrics


Item = dict[str, Any]  # a `MarketHealth` as a dict: building models would take most of the time


class Overview:
    def __init__(self, store: Store, promises: Promises, tasks: Tasks) -> None:
        self._store, self._promises, self._tasks = store, promises, tasks
        self._verdicts: dict[str, int] = {}
        self._count_again_at = 0.0

    async def page(self, query: OverviewPaging) -> bytes:
        """Return the page of the overview that `query` asks for, as an `OverviewPage`'s JSON."""
        deadline, now = monotonic() + _PATIENCE_SECONDS, datetime.now(UTC)
        items: list[Item] = []
        size = _BATCH if query.attention else query.limit + 1
        async for heads in self._batches(query.prefix or "", query.cursor or "", size):
            promises = await self._promises.of([head.policy_id for head in heads], deadline)
            briefs = await latest_briefs(self._store, heads)
            found = (_health(*each, now) for each in zip(heads, promises, briefs, strict=True))
            items += [each for each in found if each["attention"] or not query.attention]
            if len(items) > query.limit:
                break
        cursor = items[query.limit - 1]["name"] if len(items) > query.limit else None
        return msgspec.json.encode({"items": items[: query.limit], "next_cursor": cursor})

    async def verdicts(self) -> dict[str, int]:
        """Count the markets by their latest audit's verdict, or as `unaudited` if none."""
        if monotonic() >= self._count_again_at:
            await self._tasks.share("count verdicts", self._count_verdicts)
        return self._verdicts

    async def _count_verdicts(self) -> None:
        counts = Counter(dict.fromkeys((*get_args(Verdict), "unaudited"), 0))
        async for heads in self._batches("", "", _BATCH):
            briefs = await latest_briefs(self._store, heads)
            counts.update(brief.verdict if brief else "unaudited" for brief in briefs)
        self._verdicts = counts
        if counts.total() > _BATCH:
            self._count_again_at = monotonic() + _REST_SECONDS

    async def _batches(self, prefix: str, after: str, size: int) -> AsyncIterator[list[Head]]:
        """Yield the markets' heads in name order, `size` at a time, skipping damaged ones.

        Only names that start with `prefix` and sort after `after` are included.
        """
        while heads := await intact_heads(partial(self._store.heads, prefix, after), size):
            yield heads
            if len(heads) < size:
                return
            after = heads[-1].name


def _health(
    head: Head, promise: PromiseBrief | Missing, audit: Brief | None, now: datetime
) -> Item:
    known = None if isinstance(promise, str) else promise
    return {
        "name": head.name,
        "revision": head.revision,
        "policy_id": head.policy_id,
        "updated_at": head.updated_at,
        "note": head.note,
        "author": head.author,
        "profit_rate": known and known.profit_rate,
        "time_unit": known and known.time_unit,
        "currency": known and known.currency,
        "basis": known and known.basis,
        "fitted_until": known and known.fitted_until,
        "audit": audit
        and {
            "revision": audit.revision,
            "audited_at": audit.audited_at,
            "verdict": audit.verdict,
            "causes": audit.causes,
            "profit_rate": audit.profit_rate,
        },
        "attention": list(_reasons(promise, audit, now)),
    }


def _reasons(promise: PromiseBrief | Missing, audit: Brief | None, now: datetime) -> Iterator[str]:
    known = None if isinstance(promise, str) else promise
    if promise == "unavailable":
        yield "unavailable"
    if audit and audit.verdict == "short":
        yield "short"
    if known and _is_over_cap(known, audit):
        yield "over_cap"
    if known and known.refuses_all:
        yield "refuses_all"
    if audit and audit.causes and audit.verdict != "short":
        yield "drifted"
    if known and known.fitted_until and now.date() - known.fitted_until > _OLD_FIT:
        yield "old_fit"
    if audit and now - audit.audited_at > _OLD_AUDIT:
        yield "old_audit"
    if promise == "loading":
        yield "loading"


def _is_over_cap(promise: PromiseBrief, audit: Brief | None) -> bool:
    """Whether a market evicts clearly more secondaries than `max_preemption_probability` allows.

    True if the audit shows such an excess. With no audit, or one whose verdict is `too_early`, it
    is also true if the policy predicts one.
    """
    if (cap := promise.max_preemption_probability) is None:
        return False
    if audit:
        evicted = audit.preemption_probability
        if (evicted.low or 0) > cap and (evicted.observed or 0) > _OVER_CAP * cap:
            return True
        if audit.verdict != "too_early":
            return False
    return promise.preemption_probability > _OVER_CAP * cap
