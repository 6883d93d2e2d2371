"""A policy's prices, packed small and laid out so that a quote is one index."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from math import nan
from typing import Any

from msgspec import UNSET, Struct, UnsetType

from service.errors import invalid_at
from solver.schedule import Schedule


class PlainQuote(Struct, gc=False, omit_defaults=True):
    """The spec's `Quote`, in the form that is cheapest to make and to encode."""

    policy_id: str
    x: int
    y: int
    occupancy: int
    admit: bool
    reason: str
    price: float | None
    currency: str | None
    opportunity_cost: float | None
    preemption_risk: float | None
    primary_price: float | UnsetType | None = UNSET
    market: str | None = None
    revision: int | None = None


class QuoteTable:
    """Built from a policy's JSON. A refusal is a price of NaN."""

    def __init__(self, policy: Mapping[str, Any]) -> None:
        problem, rows = policy["problem"], policy["rows"] or [policy]
        self.policy_id: str = policy["id"]
        self.channels: int = problem["channels"]
        self._currency = problem.get("currency")
        self._width = self.channels + 1
        self._stride = self._width if policy["indexed_by"] == "state" else 1
        self._schedule = Schedule.of(policy)
        self._prices = self._pack(_on_offer(row["prices"], row["admit"]) for row in rows)
        self._costs = self._pack(row["opportunity_costs"] for row in rows)
        self._risks = self._pack(row["preemption_risks"] for row in rows)
        self._primary_prices = self._pack(
            _on_offer(row["primary_prices"], row["primary_admit"])
            for row in rows
            if "primary_prices" in row
        )

    def _pack(self, rows: Iterable[Sequence[float]]) -> "array[float]":
        packed = array("d")
        for row in rows:
            packed.extend([*row, *[nan] * (self._width - len(row))])
        return packed

    @property
    def size(self) -> int:
        """Bytes held."""
        return 8 * (3 * len(self._prices) + len(self._primary_prices))

    def row_at(self, at: datetime | None) -> int:
        """The row of the schedule at that time, or now; 0 if there is no schedule."""
        return self._schedule.row_at(at or datetime.now(UTC)) if self._schedule else 0

    def quote(
        self, x: int, y: int, row: int, market: str | None, revision: int | None
    ) -> PlainQuote:
        occupancy, entry = x + y, row * self._width + x * self._stride + y
        price: float | None
        if occupancy < self.channels:
            price, cost, risk = self._prices[entry], self._costs[entry], self._risks[entry]
            admit, reason = True, "open"
            if not price >= 0:
                admit, reason, price = False, "priced_out", None
        # A market may have just lost channels under live traffic, so there more is only `full`.
        elif market or occupancy == self.channels:
            admit, reason, price, cost, risk = False, "full", None, None, None
        else:
            detail = f"x + y is {occupancy}, but this policy has {self.channels} channels."
            raise invalid_at("/x", detail, "state_out_of_range")
        primary_price = self._primary_price(x, y) if self._primary_prices else UNSET
        return PlainQuote(
            self.policy_id,
            x,
            y,
            occupancy,
            admit,
            reason,
            price,
            self._currency,
            cost,
            risk,
            primary_price,
            market,
            revision,
        )

    def _primary_price(self, x: int, y: int) -> float | None:
        fits = x < self.channels and x + y <= self.channels
        price = self._primary_prices[x * self._stride + y] if fits else nan
        return price if price >= 0 else None


def _on_offer(prices: Sequence[float], admit: Sequence[bool]) -> list[float]:
    return [price if admitted else nan for price, admitted in zip(prices, admit, strict=True)]
