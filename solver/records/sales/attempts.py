"""Parse a sales log's rows into attempts, and build the `SalesLog` from them."""

from collections.abc import Iterator

import numpy as np

from solver.fields import Floats
from solver.records.calls import timeline
from solver.records.calls.gathering import Gathered
from solver.records.calls.parser import Parser
from solver.records.calls.records import hashes, measure_lengths, store_starts
from solver.records.calls.rows import Rows
from solver.records.calls.warnings import closed_late, of_mean, of_times
from solver.records.log import SalesLog, invalid
from solver.records.roles.roles import Roles
from solver.records.sales.layout import COLUMNS, WHAT_TO_RECORD
from solver.records.sales.repeats import each_once

_ROUNDING = 60  # seconds; times may be written to the minute


def attempt_records(parser: Parser) -> Rows:
    """Parse a block of a sales log, marking rows that contradict themselves as skipped.

    A length that is not given is NaN.
    """
    columns = parser.roles.columns
    rows = Rows(line=parser.block.lines.astype(np.int32))
    time = parser.moments("start")
    store_starts(parser, rows, time)
    rows["price"] = parser.amounts("price", optional=True)
    answers = parser.truths("accepted")
    rows["accepted"] = accepted = answers == 1
    rows["evicted"] = parser.truths("evicted") == 1
    if "duration" in columns:
        rows["length"] = parser.lengths("duration", optional=True)
    if "end" in columns:
        span = measure_lengths(parser, rows, time, parser.moments("end", optional=True))
        rows["span" if "length" in rows else "length"] = span
    if "call" in columns:
        rows["id"] = hashes([columns["call"]], parser.block)
    revisions = np.zeros(rows.size)
    if "revision" in columns:
        revisions = np.nan_to_num(parser.amounts("revision", optional=True))
    rows["revision"] = revisions.astype(np.int32)

    quoted, lasted = ~np.isnan(rows["price"]), np.fmax(rows["length"], rows.get("span", 0)) > 0
    unanswered = quoted & np.isnan(answers)
    parser.skip(unanswered, "the attempt has a price, but does not say whether it was accepted")
    parser.skip(accepted & ~quoted, "the call was accepted, but has no price")
    parser.skip(rows["evicted"] & ~accepted, "the call was evicted, but not accepted")
    parser.skip(lasted & ~accepted, "the call has a length, but was not accepted")
    parser.skip(revisions % 1 > 0, "the revision is not a whole number")
    return rows


def sales_log(gathered: Gathered, roles: Roles) -> SalesLog:
    rows, skips = gathered.rows, gathered.skips
    rows_read, notes = rows.size + skips.count, [*roles.warnings, *gathered.warnings]
    rows = timeline.without_strays(rows, skips)
    clock, zone, read_in = timeline.clock_of(rows, roles.options)
    skipped = skips.skipped()
    if not rows.size:
        first = "".join(f" Line {row.line}: {row.reason}." for row in skipped.rows[:1])
        raise invalid(f"The sales log has no attempts that can be used.{first}")
    rows["length"] = np.where(rows["accepted"], _lengths(rows, roles, notes), np.nan)
    rows = each_once(rows, notes)
    if (stuck := closed_late(rows["length"])).any():
        notes.append(
            f"{stuck.sum():,} calls last over a day and far longer than the rest, the first on "
            f"line {rows['line'][stuck].min()}. They were taken to have been closed late: they "
            "count as sales, and their lengths are left out."
        )
        rows["length"][stuck] = np.nan
    columns = roles.columns
    return SalesLog(
        times=rows["start"],
        prices=rows["price"],
        accepted=rows["accepted"],
        durations=rows["length"],
        evicted=rows["evicted"],
        revisions=rows["revision"].astype(np.intp),
        timezone=zone,
        skipped=skipped,
        warnings=[*of_times(rows, roles, skipped, rows_read), *notes, *_doubts(rows)],
        columns={name: columns[role].label for name, role in COLUMNS.items() if role in columns},
        clock=clock,
        log_timezone=read_in,
    )


def _lengths(rows: Rows, roles: Roles, warnings: list[str]) -> Floats:
    """Return each call's length in seconds, from the duration column or else from the end time.

    The duration is more exact, so it is preferred. But if the two totals differ more than twofold,
    its unit is probably wrong, and the ends are used.
    """
    if "span" not in rows:
        return rows["length"]
    stated, spans = rows["length"], rows.pop("span")
    both = np.flatnonzero(~np.isnan(stated + spans) & rows["accepted"])
    apart = both[abs(stated - spans)[both] > _ROUNDING]
    total, total_span = stated[both].sum(), spans[both].sum()
    by_end = bool(apart.size) and not total / 2 <= total_span <= total * 2
    if apart.size:
        end, duration = roles.columns["end"], roles.columns["duration"]
        warnings.append(
            f"The sales' {end} and {duration} give different lengths for {apart.size:,} of "
            f"{both.size:,} calls, and {end if by_end else duration} was used."
        )
    first, second = (spans, stated) if by_end else (stated, spans)
    return np.where(np.isnan(first), second, first)


def _doubts(rows: Rows) -> Iterator[str]:
    prices, accepted, lengths = rows["price"], rows["accepted"], rows["length"]
    declined = ~np.isnan(prices) & ~accepted
    if accepted.any() and not declined.any():
        yield (
            "Every attempt that was quoted a price was accepted. Either the prices are far too "
            f"low, or the log has paid calls alone, and cannot show who declined. {WHAT_TO_RECORD}"
        )
    if (free := np.count_nonzero(prices[declined] == 0)) > np.count_nonzero(prices[accepted] == 0):
        yield (
            f"{free:,} attempts declined a price of 0. If the cell refused them, or was full, "
            "leave their price empty."
        )
    if unknown := np.count_nonzero(rows["evicted"] & np.isnan(lengths)):
        yield f"{unknown:,} evicted calls have no length. They count as sales and as evictions."
    if (known := lengths[~np.isnan(lengths)]).size:
        yield from of_mean(known.mean(), "duration_unit, and the sales' lengths")
