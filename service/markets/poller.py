"""Poll the store for changed markets, update the in-memory mirror, and wake the change feed.

If the store has lost markets or its latest writes, as after a failover, that is logged.
"""

import asyncio
import logging
from time import monotonic

from service.errors import StoreUnavailable
from service.markets.changes import START, CursorExpired, heads_in, read_changes
from service.markets.feed import Feed
from service.markets.mirror import Mirror
from service.store.interface import Store
from service.telemetry.metrics import ServiceMetrics

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_FULL_READ_SECONDS = 60  # for data that was damaged, which no cursor shows
_PAGE = 100


class Poller:
    def __init__(self, store: Store, mirror: Mirror, feed: Feed, metrics: ServiceMetrics) -> None:
        self._store, self._mirror, self._feed, self._metrics = store, mirror, feed, metrics
        self._cursor = START
        self._lost: set[str] = set()

    async def run(self) -> None:
        """Poll the store for ever. While it is down, quotes use the last known revisions."""
        up, stuck, full_read_due = True, False, 0.0
        while True:
            before, was_up = self._cursor, up
            try:
                if before != START:
                    await self._catch_up()
                if before == START or monotonic() >= full_read_due:
                    await self._read_all()
                    full_read_due = monotonic() + _FULL_READ_SECONDS
            except CursorExpired:
                log.warning("The store has gone back in time, and lost its latest writes")
                self._cursor = START
            except StoreUnavailable:
                up, full_read_due = False, 0.0
            except Exception:  # if polling ended, old prices would be quoted for good
                if not stuck:
                    log.exception("The store's changes cannot be followed")
                up, stuck, self._cursor = False, True, before
            else:
                up, stuck = True, False
            if up and not was_up:
                log.info("The store is back")
            if up and (not was_up or self._cursor != before):
                self._feed.wake()
            self._metrics.store_up.set(up)
            self._metrics.lost_markets.set(len(self._lost))
            self._metrics.markets_behind.set(len(self._mirror.behind))
            await asyncio.sleep(_POLL_SECONDS)

    async def _catch_up(self) -> set[str]:
        """Apply all changes since the cursor to the mirror, and return those markets' names."""
        names: set[str] = set()
        more = True
        while more:
            asked_at = monotonic()
            rows, self._cursor, more = await read_changes(self._store, self._cursor, _PAGE)
            for head in heads_in(rows):
                self._mirror.note(head, asked_at)
                self._lost.discard(head.name)
                names.add(head.name)
        return names

    async def _read_all(self) -> None:
        """Read every market from the store, and log an error if one that we quote has vanished."""
        known = {name for name, head in self._mirror.heads.items() if not head.deleted}
        self._cursor = START
        lost = known - await self._catch_up()
        if lost - self._lost:
            fields = {"cause": "lost_markets", "count": len(lost), "names": sorted(lost)[:10]}
            message = "The store has lost markets. Restore a backup, or publish them again"
            log.error(message, extra={"fields": fields})
        self._lost = lost
