"""What fitted prices earn, beside the current prices and foresight."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from service.cli.errors import with_flags
from service.cli.tables.policies import price_range, span
from service.cli.tables.traffic import columns_used, rows_skipped
from service.cli.terminal import counted, print_notes, print_table, some_of
from solver import Fit

_CALENDARS = {
    "flat": "the same at all hours",
    "daily": "by the hour of the day",
    "day_types": "by the hour, apart for Monday to Friday, Saturday and Sunday",
    "weekly": "by the hour of the week",
}


def print_fit(fit: Fit, *, refit: bool) -> None:
    test, policy = fit.backtest, fit.policy.model_dump()
    rows: list[tuple[object, ...]] = []
    for name, metrics in (("fitted", test.fitted), ("current", test.current)):
        profit, evicted = metrics.profit_rate, metrics.preemption_probability.mean
        figures = map(_money, (profit.mean, profit.low, profit.high))
        rows.append((name, *figures, _share(profit.mean, test.foresight), f"{evicted:.2%}"))
    rows.append(("foresight", _money(test.foresight), None, None, None, None))
    profit_per = f"profit per {fit.policy.problem.time_unit}"
    print_table(["prices", profit_per, "95% low", "95% high", "of foresight", "evicted"], rows)
    starts = [period.start.date() for period in test.periods]
    period = "day" if any((b - a).days % 7 for a, b in pairwise(starts)) else "week"
    current = "the file's earlier fit" if refit else "the model's prices for the log's rates"
    notes = [
        f"Fitted: {counted(len(starts), period)} from {starts[0]}, each under prices learned from "
        "the others.",
        f"Current: {current}.",
        "Foresight: with every primary call known in advance. No prices earn more.",
        f"Calendar: {fit.calendar}, {_CALENDARS[fit.calendar]} ({policy['schedule']['timezone']}).",
        f"Prices: {span(price_range(policy))}. Policy id: {fit.policy.id}",
        columns_used(fit.columns),
        *rows_skipped(fit),
    ]
    print_notes(notes, map(with_flags, fit.warnings))


def print_fleet(report: Mapping[str, Any]) -> None:
    cells = report["cells"]
    headers = ["cell", "file", "calendar", "fitted", "current", "foresight", "evicted"]
    print_table(headers, map(_fleet_row, cells), left=(0, 1, 2))
    fits = {cell["name"]: cell["fit"] for cell in cells if cell["fit"]}
    done = Counter(cell["status"] for cell in cells)
    notes = [
        f"{done['fitted']:,} fitted, {done['kept']:,} kept an earlier fit that did as well, "
        f"{done['failed']:,} failed. Profits are per each file's time unit.",
        *sorted({columns_used(fit["columns"]) for fit in fits.values()}),
    ]
    for key in ("cells_without_file", "files_without_calls"):
        if report[key]:
            notes.append(f"{key.replace('_', ' ').capitalize()}: {some_of(report[key], 100)}")
    print_notes(notes, _fleet_warnings(fits))


def _fleet_row(cell: Mapping[str, Any]) -> tuple[object, ...]:
    if not (fit := cell["fit"]):
        return cell["name"], cell["status"], *[None] * 5
    test = fit["backtest"]
    profits = *(test[k]["profit_rate"]["mean"] for k in ("fitted", "current")), test["foresight"]
    evicted = test["current" if cell["status"] == "kept" else "fitted"]["preemption_probability"]
    figures = *map(_money, profits), f"{evicted['mean']:.2%}"
    return cell["name"], cell["status"], fit["calendar"], *figures


def _fleet_warnings(fits: Mapping[str, Any]) -> Iterator[str]:
    """Each once, with the cells that it is about."""
    cells: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for warning in fit["warnings"]:
            cells.setdefault(warning, []).append(name)
    return (f"{some_of(names)}: {with_flags(warning)}" for warning, names in cells.items())


def _money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"


def _share(part: float, whole: float) -> str | None:
    return f"{part / whole:.0%}" if whole > 0 else None
