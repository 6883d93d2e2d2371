"""Find the price table to quote from, given a policy's id or a market's name."""

from service.markets.mirror import Mirror
from service.policies.catalog import Catalog
from service.policies.quote_table import QuoteTable

Source = tuple[QuoteTable, str | None, int | None]  # (price table, market's name, revision)


class QuoteSources:
    def __init__(self, catalog: Catalog, mirror: Mirror) -> None:
        self._catalog, self._mirror = catalog, mirror

    def warm(self, is_market: bool, key: str) -> Source | None:
        """Return (table, market name, revision) if the prices are in memory, or else None.

        `key` is a market's name or a policy's id. A policy has None for the name and revision.
        """
        if not is_market:
            solved = self._catalog.warm(key)
            return (solved.table, None, None) if solved else None
        head = self._mirror.warm(key)
        if head is None:
            return None
        solved = self._catalog.warm(head.policy_id, lasting=True)
        return (solved.table, key, head.revision) if solved else None

    async def get(self, is_market: bool, key: str) -> Source:
        if not is_market:
            return (await self._catalog.for_quotes(key)).table, None, None
        head = await self._mirror.get(key)
        solved = await self._catalog.for_quotes(head.policy_id, lasting=True)
        return solved.table, key, head.revision
