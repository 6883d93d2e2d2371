"""A policy's prices, packed small and laid out so that a quote is one index."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from math import nan
from typing import Any

from solver.schedule import Schedule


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

    def quote(self, x: int, y: int, at: datetime | None) -> dict[str, Any]:
        """A state beyond the cell's channels counts as full."""
        occupancy, entry = x + y, x * self._stride + y
        price = cost = risk = None
        reason = "full"
        if occupancy < self.channels:
            if self._schedule:
                entry += self._width * self._schedule.row_at(at or datetime.now(UTC))
            price, cost, risk = self._prices[entry], self._costs[entry], self._risks[entry]
            reason = "open"
            if not price >= 0:
                price, reason = None, "priced_out"
        quote = {
            "policy_id": self.policy_id,
            "x": x,
            "y": y,
            "occupancy": occupancy,
            "admit": price is not None,
            "reason": reason,
            "price": price,
            "currency": self._currency,
            "opportunity_cost": cost,
            "preemption_risk": risk,
        }
        if self._primary_prices:
            fits = x < self.channels and occupancy <= self.channels
            offered = fits and self._primary_prices[entry] >= 0
            quote["primary_price"] = self._primary_prices[entry] if offered else None
        return quote


def _on_offer(prices: Sequence[float], admit: Sequence[bool]) -> list[float]:
    return [price if admitted else nan for price, admitted in zip(prices, admit, strict=True)]
