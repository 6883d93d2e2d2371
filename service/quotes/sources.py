"""What a quote is read from: a policy by its id, or the current policy of a market."""

from datetime import datetime
from typing import Any

from service.errors import invalid_at
from service.markets.mirror import Mirror
from service.markets.schemas import Head
from service.policies.catalog import Catalog
from service.policies.quote_table import QuoteTable


class Source:
    __slots__ = ("_head", "_table")

    def __init__(self, table: QuoteTable, head: Head | None = None) -> None:
        self._table, self._head = table, head

    def quote(self, x: int, y: int, at: datetime | None) -> dict[str, Any]:
        table, head = self._table, self._head
        # A market may have just lost channels under live traffic, so there it is only `full`.
        if head is None and x + y > table.channels:
            detail = f"x + y is {x + y}, but this policy has {table.channels} channels."
            raise invalid_at("/x", detail, "state_out_of_range")
        quote = table.quote(x, y, at)
        if head is not None:
            quote["market"] = head.name
            quote["revision"] = head.revision
        return quote


class Sources:
    def __init__(self, catalog: Catalog, mirror: Mirror) -> None:
        self._catalog, self._mirror = catalog, mirror

    def warm(self, is_market: bool, key: str) -> Source | None:
        """The source, if it needs no waiting."""
        if not is_market:
            solved = self._catalog.warm(key)
            return Source(solved.table) if solved else None
        head = self._mirror.warm(key)
        if head is None:
            return None
        solved = self._catalog.warm(head.policy_id, lasting=True)
        return Source(solved.table, head) if solved else None

    async def get(self, is_market: bool, key: str) -> Source:
        head = await self._mirror.get(key) if is_market else None
        solved = await self._catalog.get(head.policy_id if head else key, lasting=is_market)
        return Source(solved.table, head)
