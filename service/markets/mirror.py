"""This process's copy of every market's head, so that a quote waits on no store."""

import asyncio
import logging
import re

from service.errors import StoreUnavailable
from service.markets.schemas import NAME_PATTERN, Head, market_not_found, read_head
from service.metrics import Metrics
from service.policies.catalog import Catalog
from service.store.interface import Store

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_PAGE = 200


class Mirror:
    def __init__(self, store: Store, catalog: Catalog, metrics: Metrics) -> None:
        self._store, self._catalog, self._store_up = store, catalog, metrics.store_up
        self.heads: dict[str, Head] = {}

    async def get(self, name: str) -> Head:
        head = self.heads.get(name)
        if (head is None or head.deleted) and re.fullmatch(NAME_PATTERN, name):
            # Another replica may have made it since the last poll.
            self.note(read_head(await self._store.head(name)))
            head = self.heads.get(name)
        if head is None or head.deleted:
            raise market_not_found()
        return head

    def note(self, head: Head | None, *, even_if_older: bool = False) -> None:
        if head is None:
            return
        known = self.heads.get(head.name)
        if known is None or even_if_older or head.updated_at > known.updated_at:
            self.heads[head.name] = head
            if known and not head.deleted and known.policy_id != head.policy_id:
                self._catalog.preload(head.policy_id, replacing=known.policy_id)

    async def follow(self) -> None:
        """Poll the store's changes for ever. While it is down, the last known heads serve."""
        point, up = 0, True
        while True:
            try:
                # A store that comes back may be a replica or a backup that lacks some writes.
                point = await self._catch_up(point if up else 0, even_if_older=not up)
                if not up:
                    log.info("The store is back")
                up = True
            except StoreUnavailable as error:
                if up:
                    log.warning(
                        "The store is unavailable", extra={"fields": {"cause": error.cause}}
                    )
                up = False
            self._store_up.set(up)
            await asyncio.sleep(_POLL_SECONDS)

    async def _catch_up(self, point: int, even_if_older: bool) -> int:
        while True:
            changes = await self._store.changes(point, _PAGE)
            for _, record in changes:
                self.note(read_head(record), even_if_older=even_if_older)
            point = changes[-1][0] if changes else point
            if len(changes) < _PAGE:
                return point
