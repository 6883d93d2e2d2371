"""Read, publish and delete markets, always in the store rather than in the in-memory mirror."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from time import monotonic

from service.markets.mirror import Mirror
from service.markets.numbering import revision_floor
from service.markets.preconditions import Precondition
from service.markets.promises import PromiseBrief
from service.markets.schemas import (
    Head,
    Market,
    MarketPage,
    Remarks,
    fingerprint,
    intact_heads,
    live,
    market_lost,
    market_not_found,
)
from service.policies.catalog import Catalog
from service.store.interface import Revision, Store
from service.store.records import seal
from solver import Problem


class Registry:
    def __init__(self, store: Store, catalog: Catalog, mirror: Mirror) -> None:
        self._store, self._catalog, self._mirror = store, catalog, mirror

    async def get(self, name: str) -> Head:
        return (await self.stored(name))[1]

    async def stored(self, name: str) -> tuple[bytes, Head]:
        """Return a market's head as (stored bytes, parsed). Raises a 404 if missing or deleted."""
        known = live(self._mirror.heads.get(name))
        record, stored = await self._mirror.read(name)
        if record and (current := live(stored)):
            return record, current
        raise market_lost() if known and not stored else market_not_found()

    async def put(
        self, name: str, problem: Problem, remarks: Remarks, precondition: Precondition
    ) -> Head:
        """Solve a problem, atomically make it the market's current revision, and return the head.

        If the market already has that problem, nothing changes, not even its note or author. Raises
        a 412 if `precondition`, the request's If-Match and If-None-Match, does not hold.
        """
        _, stored = await self._mirror.read(name)
        precondition.check(live(stored))  # fail early, before the cost of a solve
        solved, _ = await self._catalog.solve(problem)
        lasting = solved.id, seal(solved.problem), PromiseBrief.of(solved).record()
        while True:
            record, stored = await self._mirror.read(name)
            current = live(stored)
            precondition.check(current)
            if current and current.policy_id == solved.id:
                return current
            floor = await revision_floor(self._store)
            number = max(self._mirror.highest_revisions[name], floor) + 1
            head = Head(
                name=name,
                revision=number,
                policy_id=solved.id,
                updated_at=self._now(name),
                note=remarks.note,
                author=remarks.author,
                undoes=fingerprint(record) if stored and stored.deleted else None,
            )
            if await self._swap(record, head, Revision(number, *lasting)):
                return head

    async def delete(self, name: str, precondition: Precondition) -> None:
        while True:
            record, stored = await self._mirror.read(name)
            # A market that the store has lost is still quoted, so it can still be deleted.
            current = live(stored or self._mirror.heads.get(name))
            if current is None:
                raise market_not_found()
            precondition.check(current)
            if await self._swap(record, current.deletion(self._now(name)), None):
                return

    async def markets(self, prefix: str, after: str, limit: int) -> MarketPage:
        heads = await intact_heads(partial(self._store.heads, prefix, after), limit + 1)
        return _page(heads, limit, lambda last: last.name)

    async def revisions(self, name: str, before: int | None, limit: int) -> MarketPage:
        current = await self.get(name)
        read = partial(self._store.revisions, name, before or current.revision + 1)
        return _page(await intact_heads(read, limit + 1), limit, lambda last: str(last.revision))

    def _now(self, name: str) -> datetime:
        """Return a timestamp later than the market's last change, even if this clock is behind."""
        now, known = datetime.now(UTC), self._mirror.heads.get(name)
        return max(now, known.updated_at + timedelta(microseconds=1)) if known else now

    async def _swap(self, expected: bytes | None, head: Head, revision: Revision | None) -> bool:
        asked_at = monotonic()
        swapped = await self._store.swap(head.name, expected, head.record(), revision)
        if swapped:
            self._mirror.note(head, asked_at)
        return swapped


def _page(heads: list[Head], limit: int, cursor_of: Callable[[Market], str]) -> MarketPage:
    items: list[Market] = [*heads[:limit]]
    return MarketPage(items=items, next_cursor=cursor_of(items[-1]) if heads[limit:] else None)
