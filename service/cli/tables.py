"""Results as tables, for people and for spreadsheets."""

import csv
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from solver import Policy, Simulation, TrafficEstimate

_MOST_ROWS_SHOWN = 300
_COLUMNS = {
    "prices": "price",
    "admit": "admit",
    "opportunity_costs": "opportunity_cost",
    "preemption_risks": "preemption_risk",
    "primary_prices": "primary_price",
    "primary_admit": "primary_admit",
}


def _entries(policy: Policy) -> Iterator[dict[str, Any]]:
    """One for each state that has an offer. A full cell has one only for primaries."""
    keys = {"occupancy": (None, "occupancy"), "state": ("x", "y"), "time": ("slot", "occupancy")}
    outer, inner = keys[policy.indexed_by]
    for position, row in enumerate(policy.rows or [policy]):
        arrays = {name: got for field, name in _COLUMNS.items() if (got := getattr(row, field, ()))}
        for index in range(max(map(len, arrays.values()))):
            entry = {outer: position, inner: index} if outer else {inner: index}
            yield entry | {n: a[index] if index < len(a) else None for n, a in arrays.items()}


def print_csv(policy: Policy) -> None:
    entries = list(_entries(policy))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(entries[0])
    for entry in entries:
        writer.writerow(str(v).lower() if isinstance(v, bool) else v for v in entry.values())


def print_policy(policy: Policy) -> None:
    entries = list(_entries(policy))
    stride = -(-len(entries) // _MOST_ROWS_SHOWN)
    for entry in entries:
        for admit, price in (("admit", "price"), ("primary_admit", "primary_price")):
            if price in entry:
                entry[price] = f"{entry[price]:.15g}" if entry.pop(admit) else "refuse"
    _print_table(list(entries[0]), (entry.values() for entry in entries[::-stride][::-1]))
    figures = dict(policy.metrics) | {
        "discounted_value": policy.discounted_value,
        "optimality_gap": policy.optimality_gap,
    }
    shown = [(name, value) for name, value in figures.items() if value is not None]
    _print_table([f"per {policy.problem.time_unit}", "value"], shown)
    notes = [f"One row in {stride} is shown; --format csv gives them all."] if stride > 1 else []
    _print_notes([*notes, f"Policy id: {policy.id}"], policy.warnings)


def print_comparison(policies: Mapping[str, Policy]) -> None:
    best = policies["dynamic"].metrics.profit_rate
    rows = []
    for strategy, policy in policies.items():
        prices = [
            p for p, admit in zip(policy.prices or (), policy.admit or (), strict=True) if admit
        ]
        offered = (
            " to ".join(f"{p:.15g}" for p in sorted({min(prices), max(prices)}))
            if prices
            else "none"
        )
        profit, evicted = policy.metrics.profit_rate, policy.metrics.preemption_probability
        share = f"{profit / best:.1%}" if best > 0 else None
        rows.append((strategy, profit, share, offered, policy.threshold, f"{evicted:.2%}"))
    _print_table(["strategy", "profit_rate", "of_dynamic", "price", "threshold", "evicted"], rows)
    _print_notes([], [f"{name}: {w}" for name, each in policies.items() for w in each.warnings])


def print_simulation(policy: Policy, simulation: Simulation) -> None:
    rows = [
        (name, getattr(policy.metrics, name), seen.mean, seen.low, seen.high)
        for name, seen in simulation.metrics
    ]
    unit = policy.problem.time_unit
    _print_table([f"per {unit}", "predicted", "simulated", "95% low", "95% high"], rows)
    _print_notes([f"Measured over {simulation.duration:,.6g} {unit}s."], simulation.warnings)


def print_estimate(estimate: TrafficEstimate) -> None:
    arrivals, service = estimate.arrival_rate_interval, estimate.service_rate_interval
    rows = [
        ("calls", f"{estimate.calls:,}", None, None),
        ("arrival_rate", estimate.arrival_rate, arrivals.low, arrivals.high),
        ("service_rate", estimate.service_rate, service.low, service.high),
        ("mean_duration", estimate.mean_duration, None, None),
        ("duration_cv", estimate.duration_cv, None, None),
    ]
    _print_table([f"in {estimate.time_unit}s", "estimate", "95% low", "95% high"], rows)
    if estimate.daily_factors and estimate.daily_factor_intervals:
        hours = enumerate(zip(estimate.daily_factors, estimate.daily_factor_intervals, strict=True))
        factors = [(f"{h:02}:00", *(f"{v:.2f}" for v in (f, i.low, i.high))) for h, (f, i) in hours]
        _print_table(["hour", "daily_factor", "95% low", "95% high"], factors)
    skipped = [f"Skipped line {row.line}: {row.reason}" for row in estimate.skipped.rows]
    _print_notes(skipped, estimate.warnings)


def _print_table(headers: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        justify: Any = "right" if position else "left"
        table.add_column(header.replace("_", " "), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    Console(markup=False).print(table, "")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value).replace("_", " ")


def _print_notes(notes: Sequence[str], warnings: Sequence[str]) -> None:
    for line in (*notes, *(f"Warning: {warning}" for warning in warnings)):
        print(line)
