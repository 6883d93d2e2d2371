"""A reference for problems with a daily cycle, by plain methods that share no code with `solver`.

Times are in hours. A table is two arrays by [slot, occupancy]: the prices, and whether each is
offered.
"""

import math
from functools import reduce

import numpy as np

from tests.support.brute_force import demand_at, offers_of


class ExactDay:
    def __init__(self, fields):
        self.fields, self.channels = fields, fields["channels"]
        self.cost, self.service = fields["preemption_cost"], fields["service_rate"]
        daily = fields["daily"]
        self.slots = len(daily.get("primary") or daily["secondary"])
        self.primary = fields["primary_rate"] * np.array(daily.get("primary", [1] * self.slots))
        self.secondary = np.array(daily.get("secondary", [1] * self.slots))
        self._crossings = {}
        self._alone = self.presence(np.zeros((self.slots, self.channels)))[:, -1]

    def crossing(self, up):
        """Return the occupancy's transition matrix over one slot, and its average during the slot.

        `up` is the total arrival rate at each occupancy. The matrix exponential is summed with no
        subtraction, so that tiny probabilities stay accurate.
        """
        if up.tobytes() not in self._crossings:
            moves = np.diag(up, 1) + np.diag(self.service * np.arange(1, self.channels + 1), -1)
            clock = moves.sum(axis=1).max()
            moves = (moves + np.diag(clock - moves.sum(axis=1))) / clock
            doublings = max(8, math.ceil(math.log2(4 * clock * 24 / self.slots)))
            jumps = clock * 24 / self.slots / 2**doublings
            chances = np.array([math.exp(-jumps) * jumps**n / math.factorial(n) for n in range(12)])
            power, end, mean = np.eye(len(moves)), 0, 0
            for n, chance in enumerate(chances):
                end, mean = end + chance * power, mean + chances[n + 1 :].sum() / jumps * power
                power = power @ moves
            for _ in range(doublings):
                end, mean = _squared(end), (mean + end @ mean) / 2
            self._crossings[up.tobytes()] = end, mean
        return self._crossings[up.tobytes()]

    def presence(self, rates):
        """Return the long-run share of time spent at each [slot, occupancy].

        `rates` are the secondaries' admission rates, by [slot, occupancy].
        """
        crossings = [self.crossing(up) for up in self.primary[:, None] + rates]
        day = reduce(np.matmul, (end for end, _ in crossings))
        for _ in range(10):
            day = _squared(day)
        shares, presence = day[0], []
        for end, mean in crossings:
            presence.append(shares @ mean / self.slots)
            shares = shares @ end
        return np.array(presence)

    def metrics(self, prices, admit):
        demand = np.vectorize(lambda price: demand_at(self.fields["demand"], price), otypes=[float])
        rates = self.secondary[:, None] * demand(prices) * admit
        presence = self.presence(rates)
        admitted = rates * presence[:, :-1]
        lost, blocked = self.primary @ presence[:, -1], self.primary @ self._alone
        evicted, penalty = lost - blocked, self.cost * (lost - blocked)
        if not self.fields.get("preemptive", True):
            evicted, penalty, blocked = 0, self.cost * lost, lost
        return {
            "profit_rate": np.sum(admitted * prices) - penalty,
            "revenue_rate": np.sum(admitted * prices),
            "penalty_rate": penalty,
            "secondary_admission_rate": admitted.sum(),
            "preemption_probability": evicted / admitted.sum() if admitted.any() else 0,
            "primary_blocking_probability": blocked / self.primary.mean(),
            "utilization": presence.sum(axis=0) @ np.arange(self.channels + 1) / self.channels,
        }

    def best_simple_profit(self):
        """Return the best profit rate found with one price and one admission threshold per slot.

        It is a coarse local search, which changes one price or one threshold at a time.
        """
        prices = [price for price, _ in offers_of(self.fields["demand"], self.fields["price_step"])]
        choices = prices[:: len(prices) // 10 + 1], np.linspace(0, self.channels, 9).round()
        table = np.array([[prices[len(prices) * 2 // 3]] * self.slots, [0] * self.slots])
        best = -np.inf
        for slot in [*range(self.slots)] * 2:
            for part in (1, 0):
                for choice in choices[part]:
                    trial = table.copy()
                    trial[part, slot] = choice
                    admit = np.arange(self.channels) < trial[1, :, None]
                    profit = self.metrics(trial[0, :, None], admit)["profit_rate"]
                    if profit > best:
                        table, best = trial, profit
        return best

    def best_profit_at_any_instant(self):
        # The primaries' own losses are taken off by the same steps, so that their error cancels.
        earnings = self._bellman(self.secondary) - self._bellman(0 * self.secondary)
        return earnings + self.metrics(np.zeros((1, self.channels)), False)["profit_rate"]

    def _bellman(self, secondary):
        """Return the best profit an hour if prices may change at any instant.

        `secondary` is each slot's demand factor, and every primary that finds the cell full costs
        K. Bellman's equation is integrated by Heun's method, in steps shorter than the time between
        events.
        """
        prices, rates = np.array(offers_of(self.fields["demand"], self.fields["price_step"])).T
        down = self.service * np.arange(1, self.channels + 1)

        def slope(values, slot):
            costs = values[:-1] - values[1:]
            gains = secondary[slot] * (rates * (prices - costs[:, None])).max(axis=1)
            rises = np.append(gains - self.primary[slot] * costs, -self.primary[slot] * self.cost)
            return rises + np.append(0, down * costs)

        clock = self.primary.max() + self.secondary.max() * rates[0] + down[-1]
        steps = math.ceil(max(1.5 * clock, 20) * 24 / self.slots)
        step, values = 24 / self.slots / steps, np.zeros(self.channels + 1)
        while True:
            before = values
            for slot in np.arange(self.slots)[::-1].repeat(steps):
                first = slope(values, slot)
                values = values + step / 2 * (first + slope(values + step * first, slot))
            profits = (values - before) / 24
            if np.ptp(profits) < 1e-6 * np.abs(profits).max() + 1e-9:
                return profits[0]


def _squared(matrix):
    square = matrix @ matrix
    square[square < 1e-150] = 0  # subnormal products are slow
    return square / square.sum(axis=1, keepdims=True)


def table_of(policy):
    return tuple(
        np.array([getattr(row, name) for row in policy.rows]) for name in ("prices", "admit")
    )


def random_day(seed, channels, slots, call_hours):
    """Return the fields of a random problem whose day is smooth, jagged or sharply peaked.

    `channels`, `slots` and `call_hours` (the mean call length) are lists to choose from.
    """
    rng = np.random.default_rng(seed)
    channels, slots = int(rng.choice(channels)), int(rng.choice(slots))
    service = 1 / float(rng.choice(call_hours))
    hours = np.arange(slots)
    shapes = [
        0.7 + 0.4 * np.cos(2 * np.pi * hours / slots),
        rng.permutation(np.resize([0.2, 1.3, 0.6, 0], slots)),
        np.where(hours == rng.integers(slots), 1.5, 0.3),
    ]
    daily = {"primary": (shapes[rng.integers(3)] * rng.uniform(0.7, 1.2)).round(2).tolist()}
    if rng.random() < 0.4:
        daily["secondary"] = rng.permutation(np.resize([2, 0.5, 1, 0], slots)).tolist()
    rate = channels * service * float(rng.choice([0.1, 1, 3]))
    points = [(2, rate), (3, rate / 3), (7, rate / 4), (10, 0)]
    curves = [
        {"kind": "linear", "max_rate": rate, "max_price": 10},
        {"kind": "exponential", "max_rate": rate, "mean_price": 3, "max_price": 10},
        {"kind": "table", "points": [{"price": price, "rate": each} for price, each in points]},
    ]
    return {
        "channels": channels,
        "primary_rate": 0.8 * channels * service,
        "service_rate": service,
        "preemption_cost": float(rng.choice([5, 30, 100, 1000])),
        "demand": curves[rng.integers(3)],
        "price_step": 0.25,
        "preemptive": bool(rng.random() < 0.7),
        "daily": daily,
    }
