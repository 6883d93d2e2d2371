"""A plain solver of the full (x, y) chain, with dense matrices and every price tried.

It shares no code with `solver`. An offer is a (price, rate) pair, and a plan maps states to offers.
With a waiting room, x + y may exceed the channels: the secondaries in excess are waiting.
"""

import itertools
import math
from decimal import Decimal

import numpy as np


def demand_at(demand, price):
    if demand["kind"] == "linear":
        return demand["max_rate"] * (1 - price / demand["max_price"])
    if demand["kind"] == "exponential":
        return demand["max_rate"] * math.exp(-price / demand["mean_price"])
    prices, rates = zip(*sorted((p["price"], p["rate"]) for p in demand["points"]), strict=True)
    return float(np.interp(price, prices, rates))


def offers_of(demand, step, scale=1.0):
    """List a demand curve's (price, rate) offers with a positive rate, by price, then the refusal.

    Prices are the multiples of `step` and the curve's top price. `scale` multiplies the rates.
    """
    top = demand.get("max_price") or max(point["price"] for point in demand["points"])
    multiples = range(int(Decimal(str(top)) / Decimal(str(step))) + 1)
    prices = sorted({float(k * Decimal(str(step))) for k in multiples} | {top})
    offers = [(price, scale * demand_at(demand, price)) for price in prices]
    return [offer for offer in offers if offer[1] > 0] + [(top, 0.0)]


def best_offer(offers, cost, incumbent=None):
    tolerance = 1e-12 * max(price * rate for price, rate in offers)
    gains = [rate * (price - cost) for price, rate in offers]
    tied = [o for o, gain in zip(offers, gains, strict=True) if gain >= max(gains) - tolerance]
    return incumbent if incumbent in tied else tied[-1]


class BruteForce:
    def __init__(self, fields, scale=1.0):
        self.fields, self.scale = fields, scale
        self.channels = channels = fields["channels"]
        self.cost = fields["preemption_cost"]
        self.preemptive = fields.get("preemptive", True)
        self.service = fields.get("service_rate", 1)
        self.secondary_service = fields.get("secondary_service_rate") or self.service
        self.sources, waiting_room = fields.get("sources") or {}, fields.get("waiting_room") or {}
        self.room = channels + waiting_room.get("places", 0)
        self.waiting_cost = waiting_room.get("cost_rate", 0)
        self.impatience = 1 / waiting_room.get("mean_patience", math.inf)
        self.states = [(x, y) for x in range(channels + 1) for y in range(self.room + 1 - x)]
        self.index = {state: i for i, state in enumerate(self.states)}
        self.open = [(x, y) for x, y in self.states if x + y < channels]
        self.offers = offers_of(fields["demand"], fields["price_step"], scale)
        self.primary = dict.fromkeys(self.states, (0.0, fields.get("primary_rate") or 0.0))

    def idle(self, kind, busy):
        sources = self.sources.get(kind)
        return max(0, sources - busy) / sources if sources else 1

    def events(self, plan, x, y):
        """Yield (rate, next state, revenue, whether it costs K) for each event in state (x, y)."""
        price, rate = self.primary[x, y]
        rate *= self.idle("primary", x)
        waiting = max(0, x + y - self.channels)
        if x + y < self.channels:
            yield rate, (x + 1, y), price, False
            yield plan[x, y][1] * self.idle("secondary", y), (x, y + 1), plan[x, y][0], False
        elif not self.preemptive:
            yield rate, (x, y), 0, True
        elif x < self.channels:
            overflow = x + y == self.room
            yield rate, (x + 1, y - overflow), price, overflow
        if x:
            yield x * self.service, (x - 1, y), 0, False
        if y:
            yield (y - waiting) * self.secondary_service, (x, y - 1), 0, False
            yield waiting * self.impatience, (x, y - 1), 0, True

    def model(self, plan):
        size = len(self.states)
        generator, revenue, penalty = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        for i, state in enumerate(self.states):
            penalty[i] = self.waiting_cost * max(0, sum(state) - self.channels)
            for rate, target, paid, lost in self.events(plan, *state):
                generator[i, self.index[target]] += rate
                generator[i, i] -= rate
                revenue[i] += rate * paid
                penalty[i] += rate * lost * self.cost
        return generator, revenue, penalty

    def distribution(self, plan):
        equations = self.model(plan)[0].T
        equations[0] = 1
        return dict(zip(self.states, np.linalg.inv(equations)[:, 0], strict=True))

    def metrics(self, plan):
        shares, (_, revenue, penalty) = self.distribution(plan), self.model(plan)
        weights = np.array(list(shares.values()))
        full = [(x, y) for x, y in self.states if x + y == self.channels]
        admissions = sum(shares[s] * plan[s][1] * self.idle("secondary", s[1]) for s in self.open)
        evictions = self.preemptive * sum(
            shares[s] * rate * lost for s in self.states for rate, *_, lost in self.events(plan, *s)
        )
        attempts = {(x, y): share * self.idle("primary", x) for (x, y), share in shares.items()}
        busy = sum(min(sum(s), self.channels) * share for s, share in shares.items())
        blocked = (
            {s for s in self.states if s[0] == self.channels} if self.preemptive else set(full)
        )
        if self.fields.get("primary_pricing"):
            blocked |= {state for state in self.states if self.primary[state][1] == 0}
        return {
            "profit_rate": weights @ (revenue - penalty),
            "revenue_rate": weights @ revenue,
            "penalty_rate": weights @ penalty,
            "secondary_admission_rate": admissions,
            "preemption_probability": evictions / admissions if admissions > 1e-14 else 0.0,
            "primary_blocking_probability": sum(map(attempts.get, blocked))
            / sum(attempts.values()),
            "utilization": busy / self.channels,
        }

    def values(self, plan, discount=0.0):
        generator, revenue, penalty = self.model(plan)
        equations = discount * np.eye(len(self.states)) - generator
        if not discount:
            equations[:, 0] = 1  # the average reward takes the place of h(0, 0) = 0
        values = np.linalg.solve(equations, revenue - penalty)
        values[0] *= bool(discount)
        return dict(zip(self.states, values, strict=True))

    def improved(self, values, plan=None):
        return {
            (x, y): best_offer(self.offers, values[x, y] - values[x, y + 1], plan and plan[x, y])
            if self.idle("secondary", y)
            else self.offers[-1]
            for x, y in self.open
        }

    def improved_primary(self, values, offers):
        plan = dict(self.primary)
        for x, y in self.states[:-1]:
            after = values[x + 1, y] if x + y < self.channels else values[x + 1, y - 1] - self.cost
            plan[x, y] = best_offer(offers, values[x, y] - after, plan[x, y])
        return plan

    def optimum(self, discount=0.0, primary_offers=None):
        plan = self.by_occupancy([self.offers[-1]] * self.channels)
        for _ in range(100):
            values, before = self.values(plan, discount), (plan, self.primary)
            plan = self.improved(values, plan)
            if primary_offers:
                self.primary = self.improved_primary(values, primary_offers)
            if (plan, self.primary) == before:
                return self.improved(values)
        raise AssertionError("brute force did not settle")

    def finite_horizon(self, discount, steps):
        """Run `steps` of value iteration at the rate `discount`, as in the paper's Eq. 2.

        Return the best plan with that many steps left, and the value of an empty cell.
        """
        fastest = self.fields["primary_rate"] + demand_at(self.fields["demand"], 0)
        clock = fastest + self.channels * self.service + discount
        values = np.zeros(len(self.states))
        for _ in range(steps):
            plan = self.improved(dict(zip(self.states, values, strict=True)))
            generator, revenue, penalty = self.model(plan)
            values = values + (revenue - penalty + generator @ values - discount * values) / clock
        return plan, values[0]

    def risks(self, plan):
        """Return, for each (x, y) with a free channel, the risk of a secondary admitted there.

        It follows that call on a chain of (primaries, older secondaries, newer secondaries).
        """
        shape = self.channels + 1, self.room, self.room
        triples = [triple for triple in np.ndindex(shape) if sum(triple) < self.room]
        index = {triple: i for i, triple in enumerate(triples)}
        outflow, evicted = np.zeros((len(index), len(index))), np.zeros(len(index))
        for (x, older, newer), i in index.items():
            state = x, older + newer + 1
            # From the oldest call to the newest; the first C − x hold the channels.
            served = [rank < self.channels - x for rank in range(state[1])]
            ends = [self.secondary_service if each else self.impatience for each in served]
            primary = self.primary[state][1] * self.idle("primary", x) * (x < self.channels)
            secondary = plan[state][1] * self.idle("secondary", state[1]) if state in plan else 0
            outflow[i, i] += ends[older] * served[older]
            moves = [
                (primary * self.preemptive, (x + 1, older, newer - (sum(state) == self.room))),
                (secondary, (x, older, newer + 1)),
                (x * self.service, (x - 1, older, newer)),
                (sum(ends[:older]), (x, older - 1, newer)),
                (sum(ends[older + 1 :]), (x, older, newer - 1)),
                (ends[older] * (not served[older]), None),
            ]
            for rate, target in moves:
                outflow[i, i] += rate
                if target in index:
                    outflow[i, index[target]] -= rate
                else:
                    evicted[i] += rate
        risks = np.linalg.solve(outflow, evicted)
        return {(x, y): risks[index[x, y, 0]] for x, y in self.open}

    def by_occupancy(self, offers):
        return {(x, y): offers[x + y] for x, y in self.open}

    def every_occupancy_plan(self):
        return map(self.by_occupancy, itertools.product(self.offers, repeat=self.channels))

    def every_plan(self):
        for offers in itertools.product(self.offers, repeat=len(self.open)):
            yield dict(zip(self.open, offers, strict=True))

    def every_single_price(self, static):
        for offer in self.offers:
            for limit in [self.channels] if static else range(1, self.channels + 1):
                yield self.by_occupancy([offer] * limit + [self.offers[-1]] * self.channels)

    def best_profit(self, plans, cap=1.0):
        outcomes = map(self.metrics, plans)
        return max(m["profit_rate"] for m in outcomes if m["preemption_probability"] <= cap)

    def plan_of(self, policy):
        prices, admit = by_state(policy, "prices"), by_state(policy, "admit")
        demand = self.fields["demand"]
        return {
            s: (prices[s], admit[s] * self.scale * demand_at(demand, prices[s])) for s in prices
        }


def by_state(policy, name):
    """Return the policy's array called `name`, such as "prices", as a dict keyed by (x, y)."""
    if policy.rows:
        rows = [getattr(row, name) for row in policy.rows]
    else:
        rows = [getattr(policy, name)[x:] for x in range(policy.problem.channels)]
    return {(x, y): value for x, row in enumerate(rows) for y, value in enumerate(row)}


def prices_of(plan):
    return {state: price for state, (price, _) in plan.items()}
