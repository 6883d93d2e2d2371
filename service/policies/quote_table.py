"""Pack a policy's prices into compact flat arrays, so that a quote is a lookup at one index."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from math import nan
from time import time
from typing import Any

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from service.errors import invalid_at
from solver.schedule import Schedule

_WORTH_AN_ARRAY = 100  # fewer times than this are quicker to look up one by one


class PlainQuote(Struct, gc=False, omit_defaults=True):
    """A quote with the fields of the API's `Quote`, as a msgspec struct for speed.

    A missing number, such as a refusal's price, is NaN here and null in the JSON.
    """

    policy_id: str
    x: int
    y: int
    occupancy: int
    admit: bool
    reason: str
    price: float
    currency: str | None
    opportunity_cost: float
    preemption_risk: float
    primary_price: float | UnsetType = UNSET
    market: str | None = None
    revision: int | None = None


class QuoteTable:
    """A policy's prices, opportunity costs and eviction risks, as flat arrays to quote from.

    Each array is a table of width C + 1, flattened. It is indexed by (schedule row, occupancy), or
    by (x, y) if the policy prices each state. A refusal's price is NaN.
    """

    __slots__ = (
        "_by_state",
        "_costs",
        "_currency",
        "_prices",
        "_primary_prices",
        "_risks",
        "_row_now",
        "_schedule",
        "_second",
        "_width",
        "channels",
        "policy_id",
    )

    def __init__(self, policy: Mapping[str, Any]) -> None:
        problem, rows = policy["problem"], policy["rows"] or [policy]
        self.policy_id: str = policy["id"]
        self.channels: int = problem["channels"]
        self._currency = problem.get("currency")
        self._width = self.channels + 1
        self._by_state = policy["indexed_by"] == "state"
        self._schedule = Schedule.of(policy)
        self._second = self._row_now = 0  # rows change only on a whole second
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
        """The bytes that the arrays take."""
        return 8 * (3 * len(self._prices) + len(self._primary_prices))

    def row_at(self, at: datetime | None) -> int:
        """Return the index of the row of prices in force at `at` (None means now).

        A policy with no schedule has only row 0.
        """
        if not self._schedule:
            return 0
        if at:
            return self._schedule.row_at(at)
        if (second := int(time())) != self._second:
            self._second = second
            self._row_now = self._schedule.row_at(datetime.fromtimestamp(second, UTC))
        return self._row_now

    def rows_at(self, times: Sequence[datetime | None], now: datetime) -> list[int]:
        if not self._schedule:
            return [0] * len(times)
        if not any(times):
            return [self._schedule.row_at(now)] * len(times)
        if len(times) < _WORTH_AN_ARRAY:
            return [self._schedule.row_at(at or now) for at in times]
        seconds = np.floor(np.fromiter(map(datetime.timestamp, [at or now for at in times]), float))
        rows: list[int] = self._schedule.rows_at(seconds).tolist()
        return rows

    def quote(
        self, x: int, y: int, row: int, market: str | None, revision: int | None
    ) -> PlainQuote:
        """Return the quote for x primaries and y secondaries, from the schedule's row `row`.

        `market` and `revision` label the quote, and are None when a policy is quoted by its id.
        """
        if (occupancy := x + y) < self.channels:
            entry = x * self._width + y if self._by_state else row * self._width + occupancy
            price, cost, risk = self._prices[entry], self._costs[entry], self._risks[entry]
            reason = "open" if (admit := price >= 0.0) else "priced_out"
        # A market may have just lost channels under live traffic, so its x + y may exceed C.
        elif market or occupancy == self.channels:
            admit, reason, price, cost, risk = False, "full", nan, nan, nan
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

    def _primary_price(self, x: int, y: int) -> float:
        fits = x < self.channels and x + y <= self.channels
        return self._primary_prices[x * self._width + y] if fits else nan


def _on_offer(prices: Sequence[float], admit: Sequence[bool]) -> list[float]:
    return [price if admitted else nan for price, admitted in zip(prices, admit, strict=True)]
