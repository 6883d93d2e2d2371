"""This process's copy of every market's head, so that a quote waits on no store.

The store is the truth, even when a failover or a restored backup has taken it back in time. Only a
market that it has lost altogether is kept, so that quotes go on until it is published again.
"""

import asyncio
import logging
import re
from collections import Counter
from itertools import count
from time import monotonic

from service.errors import StoreUnavailable
from service.markets.schemas import NAME_PATTERN, Head, live, market_not_found, read_head
from service.metrics import Metrics
from service.policies.catalog import Catalog
from service.store.interface import Store

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_POLLS_BETWEEN_FULL_READS = 300  # for a rollback that newer writes have hidden
_PAGE = 100


class Mirror:
    def __init__(self, store: Store, catalog: Catalog, metrics: Metrics) -> None:
        self._store, self._catalog, self._store_up = store, catalog, metrics.store_up
        self.heads: dict[str, Head] = {}
        self.highest_revisions: Counter[str] = Counter()
        self._noted_at: dict[str, float] = {}

    def warm(self, name: str) -> Head | None:
        """The market, if it is known here to exist."""
        return live(self.heads.get(name))

    async def get(self, name: str) -> Head:
        if not self.warm(name) and re.fullmatch(NAME_PATTERN, name):
            await self.read(name)  # another replica may have made it since the last poll
        if head := self.warm(name):
            return head
        raise market_not_found()

    async def read(self, name: str) -> tuple[bytes | None, Head | None]:
        """The store's own record of a market, and the head in it, which is also noted here."""
        asked_at = monotonic()
        record = await self._store.head(name)
        head = read_head(record)
        self.note(head, asked_at)
        return record, head

    def note(self, head: Head | None, asked_at: float) -> None:
        if head is None:
            return
        name, known = head.name, self.heads.get(head.name)
        self.highest_revisions[name] = max(self.highest_revisions[name], head.revision)
        # An older head is a late reply, unless it was asked for after the newer one was noted.
        if known and head.updated_at <= known.updated_at and asked_at <= self._noted_at[name]:
            return
        self.heads[name], self._noted_at[name] = head, monotonic()
        if known and not head.deleted and known.policy_id != head.policy_id:
            self._catalog.preload(head.policy_id, replacing=known.policy_id)

    async def follow(self) -> None:
        """Poll the store's changes for ever. While it is down, the last known heads serve."""
        point, up = 0, True
        for poll in count():
            try:
                point = await self._catch_up(point if poll % _POLLS_BETWEEN_FULL_READS else 0)
                if not up:
                    log.info("The store is back")
                up = True
            except StoreUnavailable as error:
                if up:
                    fields = {"cause": error.cause}
                    log.warning("The store is unavailable", extra={"fields": fields})
                point, up = 0, False
            self._store_up.set(up)
            await asyncio.sleep(_POLL_SECONDS)

    async def _catch_up(self, point: int) -> int:
        """Returns the point reached, or 0 if the store no longer has the last change seen."""
        while True:
            asked_at = monotonic()
            changes = await self._store.changes(point - 1, _PAGE)
            for _, record in changes:
                self.note(read_head(record), asked_at)
            point = changes[-1][0] if changes else 0
            if len(changes) < _PAGE:
                return point
