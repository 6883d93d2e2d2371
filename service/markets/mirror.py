"""This process's copy of every market's head, so that a quote waits on no store.

The store is the truth, even when a failover or a restored backup has taken it back in time. Only a
market that it has lost altogether is kept, so that quotes go on until it is published again.
"""

import re
from collections import Counter
from time import monotonic

from service.markets.schemas import NAME_PATTERN, Head, live, market_not_found, read_head
from service.policies.catalog import Catalog
from service.store.interface import Store


class Mirror:
    def __init__(self, store: Store, catalog: Catalog) -> None:
        self._store, self._catalog = store, catalog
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
