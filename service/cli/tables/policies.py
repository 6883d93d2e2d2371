"""Print a policy's prices as a table or as CSV.

The functions take the policy as parsed JSON, so a server's policy prints without importing the
solver.
"""

import csv
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from service.cli.tables import clock
from service.cli.terminal import print_notes, print_table

Policy = Mapping[str, Any]

_MAX_LINES = 300
_MAX_LINES_BY_TIME = 48
_MAX_OCCUPANCIES = 8
_SEE_CSV = "`spotband solve --format csv` gives them all."
_COLUMNS = {
    "prices": "price",
    "admit": "admit",
    "opportunity_costs": "opportunity_cost",
    "preemption_risks": "preemption_risk",
    "primary_prices": "primary_price",
    "primary_admit": "primary_admit",
}


def print_csv(policy: Policy) -> None:
    by_week = policy["indexed_by"] == "week"
    periods = clock.hours_of_the_week(policy) if by_week else _numbered_rows(policy)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for position, entry in enumerate(_entries(policy, periods)):
        if position == 0:
            writer.writerow(entry)
        writer.writerow(str(v).lower() if isinstance(v, bool) else v for v in entry.values())


def print_policy(policy: Policy) -> None:
    if policy["indexed_by"] in ("time", "week"):
        periods = list(clock.periods(policy))
        short = len(periods) * policy["problem"]["channels"] <= _MAX_LINES_BY_TIME
        notes = (_print_list if short or len(periods) == 1 else _print_grid)(policy, periods)
        notes.append(f"Times are on the clock of {clock.timezone_of(policy)}.")
    else:
        notes = _print_list(policy, _numbered_rows(policy))
    figures = policy["metrics"] | {k: policy[k] for k in ("discounted_value", "optimality_gap")}
    shown = [(k.replace("_", " "), value) for k, value in figures.items() if value is not None]
    source = "held out" if policy["indexed_by"] == "week" else "value"
    print_table([f"per {policy['problem']['time_unit']}", source], shown)
    print_notes([*notes, f"Policy id: {policy['id']}"], policy["warnings"])


def print_comparison(policies: Mapping[str, Policy]) -> None:
    best, rows = policies["dynamic"]["metrics"]["profit_rate"], []
    for strategy, policy in policies.items():
        profit, evicted = (policy["metrics"][k] for k in ("profit_rate", "preemption_probability"))
        share = f"{profit / best:.1%}" if best > 0 else None
        prices = span(price_range(policy))
        rows.append((strategy, profit, share, prices, policy["threshold"], f"{evicted:.2%}"))
    print_table(["strategy", "profit_rate", "of_dynamic", "price", "threshold", "evicted"], rows)
    print_notes([], [f"{name}: {w}" for name, each in policies.items() for w in each["warnings"]])


def price_range(policy: Policy) -> tuple[float, float] | None:
    """Return the (lowest, highest) price offered to secondaries, or None if all are refused."""
    offers = (zip(row["prices"], row["admit"], strict=True) for row in policy["rows"] or [policy])
    prices = [price for row in offers for price, admitted in row if admitted]
    return (min(prices), max(prices)) if prices else None


def span(prices: tuple[float, float] | None) -> str:
    return " to ".join(f"{price:.15g}" for price in sorted(set(prices))) if prices else "none"


def _numbered_rows(policy: Policy) -> list[clock.Period]:
    key = {"state": "x", "time": "slot"}.get(policy["indexed_by"])
    return [({key: row}, row) for row in range(len(policy["rows"]))] if key else [({}, 0)]


def _entries(policy: Policy, periods: Iterable[clock.Period]) -> Iterator[dict[str, Any]]:
    """Yield the lines of a price table, one for each occupancy, as {column name: value}.

    `periods` picks the policy's rows to list, as (labels, row index) pairs. For example,
    ({"from": "08:00"}, 2) lists row 2, and starts each of its lines with that "from" column.
    """
    # If prices depend on (x, y), each row is for one x, and has a line for each y.
    inner = "y" if policy["indexed_by"] == "state" else "occupancy"
    for labels, number in periods:
        row = (policy["rows"] or [policy])[number]
        arrays = {name: row[field] for field, name in _COLUMNS.items() if row.get(field)}
        # A full cell gets a line only if primaries are priced too.
        for index in range(max(map(len, arrays.values()))):
            values = {name: a[index] if index < len(a) else None for name, a in arrays.items()}
            yield labels | {inner: index} | values


def _print_list(policy: Policy, periods: Iterable[clock.Period]) -> list[str]:
    """Print a line for each state, with its price, opportunity cost and eviction risk.

    A long table is thinned to every nth line. Returns the notes to print beneath the table.
    """
    entries = list(_entries(policy, periods))
    stride = -(-len(entries) // _MAX_LINES)
    entries = entries[::-stride][::-1]
    for entry in entries:
        for admit, price in (("admit", "price"), ("primary_admit", "primary_price")):
            if price in entry:
                entry[price] = f"{entry[price]:.15g}" if entry.pop(admit) else "refuse"
    print_table(list(entries[0]), (entry.values() for entry in entries))
    return [f"One row in {stride} is shown; {_SEE_CSV}"] if stride > 1 else []


def _print_grid(policy: Policy, periods: list[clock.Period]) -> list[str]:
    """Print prices that vary by time as a grid, and return the notes to print beneath it.

    Each of `periods`, a span of the day or week, gets a line. The columns are occupancies: all of
    them in a small cell, and an evenly spaced selection in a large one.
    """
    channels = policy["problem"]["channels"]
    steps = _MAX_OCCUPANCIES - 1
    occupancies = sorted({round(step * (channels - 1) / steps) for step in range(steps + 1)})
    lines = []
    for labels, number in periods:
        prices, admit = (policy["rows"][number][field] for field in ("prices", "admit"))
        offers = [f"{prices[n]:.15g}" if admit[n] else "-" for n in occupancies]
        lines.append([*labels.values(), *offers, [*admit, False].index(False)])
    print_table([*periods[0][0], *map(str, occupancies), "refuses at"], lines)
    notes = ["The columns are prices by occupancy, the channels in use; - is a refusal."]
    if len(occupancies) < channels:
        notes.append(f"{len(occupancies)} of {channels:,} occupancies are shown; {_SEE_CSV}")
    return notes
