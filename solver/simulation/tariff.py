"""Lay out a policy's prices, and the arrival rates at those prices, for the simulator's engine."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.fields import Floats
from solver.policy import Policy, Row
from solver.problem.demand import Curve, arrival_rates


class Offered(NamedTuple):
    """The secondaries' and primaries' prices and arrival rates, as flat arrays for the engine.

    Each array is the policy's table, flattened row by row. The entry for state (x, y) is at start +
    x·`stride` + y, where start is the first entry of the row for the time of day. `stride` is a
    row's length if the policy has a row for each x, and otherwise 1. A refusal has rate 0.
    """

    prices: Floats
    rates: Floats
    primary_prices: Floats
    primary_rates: Floats
    stride: int


class Tariff:
    """A policy, converted into the arrays that the simulator's engine reads.

    The attribute `offered` holds them: for each class of caller, one flat array of prices and one
    of the arrival rates at those prices. In each array the policy's rows lie end to end. Every row
    is padded with refusals to `width` entries, which is C + 1.
    """

    def __init__(self, policy: Policy) -> None:
        problem = policy.problem
        self.width = problem.channels + 1

        rows: Sequence[Row | Policy] = policy.rows or [policy]
        prices = self._flat([row.prices for row in rows])
        rates = self._drawn(problem.demand, prices, [row.admit for row in rows])
        if problem.qos:
            rates *= max(0, 1 - problem.qos.sensitivity * policy.metrics.preemption_probability)

        if problem.primary_pricing and policy.rows:
            primary_prices = self._flat([row.primary_prices for row in policy.rows])
            admit = [row.primary_admit for row in policy.rows]
            primary_rates = self._drawn(problem.primary_pricing.demand, primary_prices, admit)
        else:
            primary_prices = np.zeros(prices.size)
            primary_rates = np.full(prices.size, problem.primary_rate or 0.0)
        stride = self.width if policy.indexed_by == "state" else 1
        self.offered = Offered(prices, rates, primary_prices, primary_rates, stride)

    def _flat(self, rows: Sequence[Sequence[float] | None]) -> Floats:
        table = np.zeros((len(rows) + 1, self.width))
        for entries, row in zip(table, rows, strict=False):
            entries[: len(row or ())] = row
        return table.ravel()

    def _drawn(
        self, demand: Curve, prices: Floats, admit: Sequence[Sequence[bool] | None]
    ) -> Floats:
        return arrival_rates(demand, prices) * self._flat(admit)
