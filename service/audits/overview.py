"""A fleet's health: each market's promise, its latest verdict, and why it needs attention.

It reads three small records for each market, and no policy.
"""

from collections import Counter
from collections.abc import AsyncIterator, Iterator
from datetime import UTC, date, datetime, timedelta
from time import monotonic
from typing import Any, get_args

from pydantic import Field

from service.audits.latest import BriefAudit, Verdict, latest_briefs
from service.jobs.tasks import Tasks
from service.markets.promises import Basis, Missing, Promise, Promises
from service.markets.schemas import NEXT_CURSOR, Head, Market, MarketPaging, read_head
from service.store.interface import Store
from solver.fields import Result, TimeUnit

_OLD_FIT, _OLD_AUDIT = timedelta(weeks=8), timedelta(days=14)
_OVER_CAP = 1.1  # as with a verdict, a gap of up to a tenth is not worth an alarm
_PATIENCE_SECONDS = 15  # for promises that the store does not have yet
_BATCH = 250  # markets between turns of the event loop, so that quotes are not held up
_REST_SECONDS = 5  # between counts of a large fleet, since anyone may read /metrics

_UNKNOWN: dict[str, Any] = dict.fromkeys(Promise.model_fields)
_NULL = "Null while the market is `loading` or `unavailable`."


class OverviewPaging(MarketPaging):
    attention: bool = Field(default=False, description="Only markets that need attention.")


class MarketHealth(Market):
    """A market's current revision, what it promises, and how it is doing."""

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
    """One page of the overview."""

    items: list[MarketHealth] = Field(description="The markets on this page, by name.")
    next_cursor: str | None = Field(description=NEXT_CURSOR)


class Overview:
    def __init__(self, store: Store, promises: Promises, tasks: Tasks) -> None:
        self._store, self._promises, self._tasks = store, promises, tasks
        self._verdicts: dict[str, int] = {}
        self._count_again_at = 0.0

    async def page(self, query: OverviewPaging) -> OverviewPage:
        deadline, now = monotonic() + _PATIENCE_SECONDS, datetime.now(UTC)
        items: list[MarketHealth] = []
        size = _BATCH if query.attention else min(_BATCH, query.limit) + 1
        async for heads in self._batches(query.prefix or "", query.cursor or "", size):
            promises = await self._promises.of([head.policy_id for head in heads], deadline)
            briefs = await latest_briefs(self._store, heads)
            found = (_health(*each, now) for each in zip(heads, promises, briefs, strict=True))
            items += [each for each in found if each.attention or not query.attention]
            if len(items) > query.limit:
                del items[query.limit :]
                return OverviewPage(items=items, next_cursor=items[-1].name)
        return OverviewPage(items=items, next_cursor=None)

    async def verdicts(self) -> dict[str, int]:
        """The number of markets with each verdict, or `unaudited`."""
        if monotonic() >= self._count_again_at:
            await self._tasks.share("count verdicts", self._count_verdicts)
        return self._verdicts

    async def _count_verdicts(self) -> None:
        counts = Counter(dict.fromkeys((*get_args(Verdict), "unaudited"), 0))
        async for heads in self._batches("", "", _BATCH):
            briefs = await latest_briefs(self._store, heads)
            counts.update(brief.verdict if brief else "unaudited" for brief in briefs)
        self._verdicts = counts
        if counts.total() > 4 * _BATCH:
            self._count_again_at = monotonic() + _REST_SECONDS

    async def _batches(self, prefix: str, after: str, size: int) -> AsyncIterator[list[Head]]:
        """The markets by name, less those whose record is damaged."""
        while True:
            records = await self._store.heads(prefix, after, size)
            if heads := [head for record in records if (head := read_head(record))]:
                yield heads
                after = heads[-1].name
            if len(records) < size:
                return
            if not heads:
                size *= 2  # a damaged record gives no name to go on from


def _health(
    head: Head, promise: Promise | Missing, audit: BriefAudit | None, now: datetime
) -> MarketHealth:
    promised = _UNKNOWN if isinstance(promise, str) else vars(promise)
    attention = list(_reasons(promise, audit, now))
    return MarketHealth(**vars(head), **promised, audit=audit, attention=attention)


def _reasons(promise: Promise | Missing, audit: BriefAudit | None, now: datetime) -> Iterator[str]:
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


def _is_over_cap(promise: Promise, audit: BriefAudit | None) -> bool:
    """By its sales, beyond chance; or, until they can tell, by a fit's own held-out periods."""
    if (cap := promise.max_preemption_probability) is None:
        return False
    if audit:
        evicted = audit.preemption_probability
        if (evicted.low or 0) > cap and (evicted.observed or 0) > _OVER_CAP * cap:
            return True
        if audit.verdict != "too_early":
            return False
    return promise.preemption_probability > _OVER_CAP * cap
