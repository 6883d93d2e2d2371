"""Keep each market's head (its latest record) in memory, so that quotes never wait on the store.

The copy follows the store, even when a failover or a restored backup takes the store back to older
data. The exception is a market that the store has lost altogether: it stays in memory, so that
quotes go on until it is published again.
"""

import asyncio
import logging
import re
from collections import Counter
from time import monotonic

from service.errors import ServiceError, StoreUnavailable
from service.jobs.tasks import Tasks
from service.markets.names import NAME_PATTERN
from service.markets.schemas import Head, live, market_not_found, read_head
from service.policies.catalog import Catalog
from service.store.interface import Store
from solver import SolverError

log = logging.getLogger(__name__)

_RETRY_SECONDS, _SLOW_RETRY_SECONDS = 0.5, 10


class Mirror:
    def __init__(self, store: Store, catalog: Catalog, tasks: Tasks) -> None:
        self._store, self._catalog, self._tasks = store, catalog, tasks
        self.heads: dict[str, Head] = {}
        self.behind: dict[str, Head] = {}  # what is quoted until the head's own policy has loaded
        self.highest_revisions: Counter[str] = Counter()
        self._noted_at: dict[str, float] = {}

    def warm(self, name: str) -> Head | None:
        """Return the head to quote a market from, or None if the market is unknown or deleted.

        This never reads the store. While a new revision's policy is loading, it returns the head of
        the earlier revision.
        """
        return self.behind.get(name) or live(self.heads.get(name))

    async def get(self, name: str) -> Head:
        if name in self.behind and not self._catalog.holds(self.behind[name].policy_id):
            del self.behind[name]
        if not self.warm(name) and re.fullmatch(NAME_PATTERN, name):
            await self.read(name)  # another replica may have made it since the last poll
        if head := self.warm(name):
            return head
        raise market_not_found()

    async def read(self, name: str) -> tuple[bytes | None, Head | None]:
        """Read a market's head from the store, and update the in-memory copy.

        Returns the head as (stored bytes, parsed). The second is None if it is missing or damaged.
        """
        asked_at = monotonic()
        record = await self._store.head(name)
        head = read_head(record)
        self.note(head, asked_at)
        return record, head

    def note(self, head: Head | None, asked_at: float) -> None:
        """Record in memory a head from the store, unless a newer one came in the meantime.

        `asked_at` is the monotonic time at which the request to the store was sent.
        """
        if head is None:
            return
        name, known = head.name, self.heads.get(head.name)
        self.highest_revisions[name] = max(self.highest_revisions[name], head.revision)
        # An older head is a late reply, unless it was asked for after the newer one was noted.
        if known and head.updated_at <= known.updated_at and asked_at <= self._noted_at[name]:
            return
        quoted, holds = self.warm(name), self._catalog.holds
        self.heads[name], self._noted_at[name] = head, monotonic()
        if quoted and not head.deleted and holds(quoted.policy_id) and not holds(head.policy_id):
            self.behind[name] = quoted
            self._tasks.start(("advance", name), lambda: self._advance(name))
        else:
            self.behind.pop(name, None)

    async def _advance(self, name: str) -> None:
        """Load the policy of a market's new revision, and only then quote that revision."""
        while name in self.behind:
            head = self.heads[name]
            try:
                await self._catalog.for_quotes(head.policy_id, lasting=True)
            except StoreUnavailable:
                await asyncio.sleep(_RETRY_SECONDS)
            except (ServiceError, SolverError) as error:
                fields = {"market": name, "revision": head.revision, "cause": str(error)}
                log.error("A revision cannot be loaded", extra={"fields": fields})
                await asyncio.sleep(_SLOW_RETRY_SECONDS)
            else:
                if self.heads[name].policy_id == head.policy_id:
                    self.behind.pop(name, None)
                elif name in self.behind:
                    self.behind[name] = head
