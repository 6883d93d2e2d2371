"""Print the results of `spotband fit`, for one cell or for a folder of cells.

The new prices' profit is shown beside that of the current prices (an earlier fit, or else the
model's), and beside "foresight": the profit if every primary call were known in advance.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from service.cli.errors import with_flags
from service.cli.tables.policies import price_range, span
from service.cli.tables.traffic import columns_used, rows_skipped, zone_used
from service.cli.terminal import counted, figure, print_notes, print_table, some_of
from solver import Fit

_UNMATCHED = (
    "cells_without_file",
    "files_without_calls",
    "files_without_sales",
    "sales_without_file",
)
_CALENDARS = {
    "flat": "the same at all hours",
    "daily": "by the hour of the day",
    "day_types": "by the hour, apart for Monday to Friday, Saturday and Sunday",
    "weekly": "by the hour of the week",
}


def print_fit(fit: Fit, *, refit: bool) -> None:
    """Print one cell's fit. `refit` says that it was compared with an earlier fit."""
    test, policy = fit.backtest, fit.policy.model_dump()
    rows: list[tuple[object, ...]] = []
    for name, metrics in (("fitted", test.fitted), ("current", test.current)):
        profit, evicted = metrics.profit_rate, metrics.preemption_probability.mean
        figures = map(figure, (profit.mean, profit.low, profit.high))
        rows.append((name, *figures, _share(profit.mean, test.foresight), f"{evicted:.2%}"))
    rows.append(("foresight", figure(test.foresight), None, None, None, None))
    profit_per = f"profit per {fit.policy.problem.time_unit}"
    if forecast := fit.forecast:
        expected = f"{figure(forecast.low)} to {figure(forecast.high)}"
        print_notes([f"Forecast for one coming week: a {profit_per} of {expected}.", ""])
    print_table(["prices", profit_per, "95% low", "95% high", "of foresight", "evicted"], rows)
    starts = [period.start.date() for period in test.periods]
    period = "day" if any((b - a).days % 7 for a, b in pairwise(starts)) else "week"
    current = "the file's earlier fit" if refit else "the model's prices for the log's rates"
    bound = "With sales, it is a guide and no bound." if fit.learned else "No prices earn more."
    notes = [
        f"Fitted: {counted(len(starts), period)} from {starts[0]}, each under prices learned from "
        "the others. The interval is for their mean.",
        f"Current: {current}.",
        f"Foresight: with every primary call known in advance. {bound}",
        f"Calendar: {fit.calendar}, {_CALENDARS[fit.calendar]} ({policy['schedule']['timezone']}).",
        f"Prices: {span(price_range(policy))}. Policy id: {fit.policy.id}",
        *_learned(fit),
        *fit.assumptions,
        columns_used(fit.columns),
        zone_used(fit.log_timezone),
        *rows_skipped(fit),
    ]
    print_notes(notes, map(with_flags, fit.warnings))


def _learned(fit: Fit) -> Iterator[str]:
    if learned := fit.learned:
        points = learned.demand.points
        half = next((each for each in points if each.rate <= points[0].rate / 2), None)
        paying = f"about {half.price:.2g}" if half else f"more than {points[-1].price:g}"
        yield (
            f"Learned: {counted(learned.sales, 'sale')} in {counted(learned.attempts, 'attempt')}, "
            f"at {span((learned.lowest_price, learned.highest_price))}. Callers come at "
            f"{points[0].rate:g} per {fit.policy.problem.time_unit}, and half would pay {paying}."
        )


def print_fleet(report: Mapping[str, Any]) -> None:
    """Print the report of a folder's fits: a row for each cell, then totals and warnings.

    `report["cells"]` is iterated only once, so it can be a generator and need not be held in
    memory.
    """
    rows, done, columns = [], Counter[str](), set()
    warned: dict[str, list[str]] = {}  # the cells that each warning is about
    for cell in report["cells"]:
        rows.append(_fleet_row(cell))
        done[cell["status"]] += 1
        if fit := cell["fit"]:
            columns.add(columns_used(fit["columns"]))
            for warning in fit["warnings"][fit["advice"] == "hold" :]:  # [0] is why it is held
                warned.setdefault(warning, []).append(cell["name"])
    headers = ["cell", "file", "calendar", "forecast", "fitted", "current", "foresight", "evicted"]
    print_table(headers, rows, left=(0, 1, 2))
    held = f"{done['held']:,} held back, " if done["held"] else ""
    notes = [
        f"{done['fitted']:,} fitted, {done['kept']:,} kept an earlier fit that earns as much or "
        f"more, {held}{done['failed']:,} failed. Profits are per each file's time unit, and the "
        "forecast is for one coming week at the new prices.",
        *sorted(columns),
    ]
    for key in _UNMATCHED:
        if report.get(key):
            notes.append(f"{key.replace('_', ' ').capitalize()}: {some_of(report[key], 100)}")
    print_notes(notes, (f"{some_of(names)}: {with_flags(text)}" for text, names in warned.items()))


def _fleet_row(cell: Mapping[str, Any]) -> tuple[object, ...]:
    if not (fit := cell["fit"]):
        return cell["name"], cell["status"], *[None] * 6
    test, forecast = fit["backtest"], " to ".join(map(figure, fit["forecast"].values()))
    profits = *(test[k]["profit_rate"]["mean"] for k in ("fitted", "current")), test["foresight"]
    evicted = test["fitted" if cell["status"] == "fitted" else "current"]["preemption_probability"]
    figures = *map(figure, profits), f"{evicted['mean']:.2%}"
    return cell["name"], cell["status"], fit["calendar"], forecast, *figures


def _share(part: float, whole: float) -> str | None:
    return f"{part / whole:.0%}" if whole > 0 else None
