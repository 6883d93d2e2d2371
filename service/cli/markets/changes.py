"""Describe how a new policy differs from an old one, in problem fields, prices and profit."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from service.cli.markets.client import Json
from service.cli.tables.policies import price_range, span

_LONGEST_VALUE = 40


@dataclass(frozen=True)
class Outline:
    """A policy's id, price range and profit rate: small enough to keep thousands in memory."""

    policy_id: str
    prices: tuple[float, float] | None
    profit_rate: float
    unit: str
    held_out: bool  # the profit is a fit's score on held-out periods, not the model's prediction

    @classmethod
    def of(cls, policy: Json) -> "Outline":
        problem, profit = policy["problem"], policy["metrics"]["profit_rate"]
        unit = f"{problem.get('currency', '')} per {problem['time_unit']}".lstrip()
        return cls(policy["id"], price_range(policy), profit, unit, "fitted" in problem)

    def profit(self) -> str:
        source = "held out" if self.held_out else "by the model"
        return f"{self.profit_rate:.6g} {self.unit} {source}"


@dataclass(frozen=True)
class PlannedChange:
    """How a new policy differs from the one that it replaces, if any, in fields and results."""

    before: Outline | None
    after: Outline
    fields: dict[str, Json]
    prices_moved: tuple[int, int] | None  # (changed, total); None if the tables differ in shape

    @classmethod
    def between(cls, old: Json | None, new: Json) -> "PlannedChange":
        if old is None:
            return cls(None, Outline.of(new), {}, None)
        fields = dict(differences(old["problem"], new["problem"]))
        return cls(Outline.of(old), Outline.of(new), fields, _prices_moved(old, new))

    def lines(self) -> Iterator[str]:
        for name, values in self.fields.items():
            yield f"{name}: {_shown(values['before'], values['after'])}"
        outlines = [self.before, self.after] if self.before else [self.after]
        moved = " ({:,} of {:,} change)".format(*self.prices_moved) if self.prices_moved else ""
        yield "prices: " + " -> ".join(span(each.prices) for each in outlines) + moved
        yield "profit: " + " -> ".join(each.profit() for each in outlines)


def described(market: Json) -> str:
    """Describe a market's revision by its number, author and note, for use in a message."""
    author = f" by {market['author']}" if market.get("author") else ""
    note = f' ("{market["note"]}")' if market.get("note") else ""
    return f"revision {market['revision']}{author}{note}"


def differences(old: Json, new: Json, path: str = "") -> Iterator[tuple[str, Json]]:
    """Yield (field name, {"before": …, "after": …}) for each difference between two problems.

    Nested fields get dotted names, such as `demand.max_price`; `path` is the prefix so far.
    """
    for name in old | new:
        before, after = old.get(name), new.get(name)
        if before == after:
            continue
        if name == "fitted":  # thousands of numbers, whose effect shows in the prices
            kept, fresh = "a fit", "another fit" if before else "a fit"
            yield name, {"before": before and kept, "after": after and fresh}
        elif isinstance(before, dict) and isinstance(after, dict):
            yield from differences(before, after, f"{path}{name}.")
        else:
            yield path + name, {"before": before, "after": after}


def _shown(before: Any, after: Any) -> str:
    texts = [_text(before), _text(after)]
    if max(map(len, texts)) <= _LONGEST_VALUE:
        return " -> ".join(texts)
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        moved = [i for i, (a, b) in enumerate(zip(before, after, strict=True)) if a != b]
        first = f"[{moved[0]}] {_text(before[moved[0]])} -> {_text(after[moved[0]])}"
        return first + (f", and {len(moved) - 1} more of {len(before)}" if moved[1:] else "")
    return " -> ".join(t if len(t) <= _LONGEST_VALUE else f"{t[:_LONGEST_VALUE]}..." for t in texts)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value)


def _prices_moved(old: Json, new: Json) -> tuple[int, int] | None:
    before, after = _offers(old), _offers(new)
    if old["indexed_by"] != new["indexed_by"] or list(map(len, before)) != list(map(len, after)):
        return None
    pairs = (pair for rows in zip(before, after, strict=True) for pair in zip(*rows, strict=True))
    return sum(a != b for a, b in pairs), sum(map(len, before))


def _offers(policy: Json) -> list[list[float | None]]:
    """Return a policy's prices as a list of rows, with None for a refusal.

    A row is indexed by occupancy, or by y if the policy has a row for each x. A weekly schedule is
    expanded to a row for each hour of the week.
    """
    rows = [
        [price if admit else None for price, admit in zip(row["prices"], row["admit"], strict=True)]
        for row in policy["rows"] or [policy]
    ]
    return [rows[row] for row in policy["schedule"]["hours"]] if policy.get("schedule") else rows
