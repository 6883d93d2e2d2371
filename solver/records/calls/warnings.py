"""Check that what was read from a log is plausible, and word the warnings if it is not.

No list of known layouts is complete. So whatever the layout, the result is checked for whether it
could be real calls.
"""

from collections.abc import Iterator

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.likeness import of_likeness
from solver.records.calls.rows import Rows
from solver.records.calls.services import Services, service_of
from solver.records.log import Skipped, ambiguous, shown
from solver.records.roles.counters import beat_of
from solver.records.roles.roles import Roles
from solver.records.values.cells import Mask
from solver.records.values.times import SMALLEST_UNIX_TIME

_SPREADSHEET_DATES = (32_874, 73_051)  # 1990 to 2100
_TEN_DIGITS = 1e9  # Unix seconds, since 2001
_FEWEST_IN_STEP, _STARTS_JUDGED = 3, 1000
_KINDS_APART = 3  # the ratio of mean lengths at which two services count as different
_STUCK_LENGTHS, _STUCK_SHARE = 100, 0.05  # times the usual length, and of all call time


def of_times(rows: Rows, roles: Roles, skipped: Skipped, read: int) -> Iterator[str]:
    """Yield warnings about skipped rows, and about times that may have been misread.

    `read` is the number of rows, including those skipped. Raises if the starts could be either
    spreadsheet dates or seconds.
    """
    if skipped.count:
        whose, what = (" of the sales log", "attempts") if "price" in rows else ("", "calls")
        yield (
            f"{skipped.count:,} of {read:,} rows{whose} could not be used, the first on line "
            f"{skipped.rows[0].line}. Any {what} among them are not counted."
        )
    if repeated := rows["repeated"].sum():
        yield (
            f"The hour that repeats when clocks in {roles.options.written_zone} go back holds the "
            f"start or end of {repeated:,} of the calls, which may therefore be an hour out."
        )
    time = roles.columns.get("start") or roles.columns["end"]
    starts = rows["start"]
    typical_day = roles.counts and starts.max() < 2 * DAY_SECONDS and not (starts % 60).any()
    if roles.options.timestamp_unit or time.unit or typical_day:
        return
    if _SPREADSHEET_DATES[0] <= starts.min() and starts.max() < _SPREADSHEET_DATES[1]:
        first = rows["line"].argmin()  # joined rows are in no useful order
        raise ambiguous(
            f"Line {rows['line'][first]}: the start {starts[first]:.12g} could be a spreadsheet "
            "date or a count of seconds. Set timestamp_unit to day or second."
        )
    if starts.max() < SMALLEST_UNIX_TIME:
        yield (
            "The starts are too small to be Unix times, and were read as seconds from a midnight. "
            "If they count something else, set timestamp_unit or start_column."
        )
    elif starts.max() < _TEN_DIGITS and time.kind == "number":
        yield (
            f"{time} was read as Unix times, which puts the log before 2002. If it holds dates, "
            "write them as 2025-05-14 09:00:35; if it counts something else, set timestamp_unit."
        )


def of_calls(calls: Rows, roles: Roles, services: Services | None) -> Iterator[str]:
    """Yield warnings of anything doubtful in the calls, such as odd lengths or duplicates.

    `calls` must be sorted by start and then by length. `services` describes the column, if any,
    that tells voice from data.
    """
    yield from _of_answers(calls, roles)
    yield from _of_late_ends(calls)
    if not roles.borne_out:
        yield from of_mean(calls["length"].mean(), "duration_unit, duration_column and end_column")
    yield from _of_beat(calls["start"])
    if services:
        yield from _of_services(calls, services)
    if "call" not in roles.columns:
        yield from of_likeness(calls["start"], calls["length"])


def of_unused(roles: Roles) -> Iterator[str]:
    """Yield a warning for each counter-report option that was set but had no effect."""
    options, columns = roles.options, roles.columns
    if options.erlangs_scale and "erlangs" not in columns:
        yield "erlangs_scale was not used, for no column was read as Erlangs."
    gives_mean = "duration" in columns or {"count", "erlangs"} <= columns.keys()
    if options.mean_duration and (gives_mean or not roles.counts):
        yield "mean_duration was not used, for the log shows how long calls last."


def _of_answers(calls: Rows, roles: Roles) -> Iterator[str]:
    if "answered" not in calls:
        return
    answer = roles.columns["answer"]
    if not (missed := np.count_nonzero(~calls["answered"])):
        yield f"By {answer}, every call was answered: no unanswered calls are counted."
        return
    rang = calls["length"][~calls["answered"]].any()
    length = "with the time that they rang, as they held a channel" if rang else "with length 0"
    yield (
        f"By {answer}, {missed:,} of {calls.size:,} calls were unanswered. "
        f"They are counted, {length}."
    )


def of_mean(seconds: float, what_to_check: str) -> Iterator[str]:
    """Yield a warning if the mean call length, `seconds`, is under a second or over a day.

    That is a sign of a wrong unit or column. `what_to_check` names the options to suggest.
    """
    if 0 < seconds < 1 or seconds > DAY_SECONDS:
        length = f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds / 3600:,.0f} hours"
        bound = "under a second" if seconds < 1 else "over a day"
        yield f"The mean call lasts {length}, which is {bound}. Check {what_to_check}."


def closed_late(lengths: Floats) -> Mask:
    """Mark the calls that last over a day, and over 100 times the usual length.

    The record of such a call was probably closed long after the call ended.
    """
    if not (known := lengths[~np.isnan(lengths)]).size:
        return np.zeros(lengths.size, bool)
    usual = known[known <= np.quantile(known, 0.99, method="lower")].mean()
    return lengths > max(DAY_SECONDS, _STUCK_LENGTHS * float(usual))


def _of_late_ends(calls: Rows) -> Iterator[str]:
    """Warn of records that were closed weeks late, and so hold a channel all that time."""
    lengths = calls["length"]
    if lengths.max() <= DAY_SECONDS:
        return
    stuck = closed_late(lengths)
    if (share := lengths[stuck].sum() / lengths.sum()) > _STUCK_SHARE:
        yield (
            f"{share:.0%} of all call time is in {stuck.sum():,} of {calls.size:,} calls, the "
            f"longest of {lengths.max() / DAY_SECONDS:,.1f} days on line "
            f"{calls['line'][lengths.argmax()]}. If such records were closed late, remove them: "
            "they raise the load and the mean length."
        )


def _of_beat(starts: Floats) -> Iterator[str]:
    """Warn if the calls start at evenly spaced times.

    A counter report with unrecognised headers looks like that when it is read as calls.
    """
    firsts = np.flatnonzero(np.diff(starts))[:_STARTS_JUDGED]
    if len(firsts) >= _FEWEST_IN_STEP and (step := beat_of(starts[: firsts[-1] + 2])):
        yield (
            f"The rows start every {step / 60:g} minutes exactly, and each was read as a call. If "
            "they are a counter report's periods, set erlangs_column, and count_column or "
            "mean_duration. If the times are rounded so far, export them to the second."
        )


def _of_services(calls: Rows, services: Services) -> Iterator[str]:
    """Warn if the log mixes kinds of rows that use a channel differently, like voice and data."""
    counts = np.bincount(calls["service"])
    present = np.flatnonzero(counts)
    names = [services.names[number] for number in present]
    counts, totals = counts[present], np.bincount(calls["service"], calls["length"])[present]
    means = totals / counts
    # Two means of exponential lengths differ by chance, less so the more calls they have.
    chance = np.exp(3 * np.sqrt(1 / counts[:, None] + 1 / counts))
    differ = (means[:, None] > np.maximum(_KINDS_APART, chance) * means).any()
    if len({service_of(name) for name in names} - {None}) > 1 or (differ and services.few):
        kinds = [f"{shown(n)} ({mean:,.0f} s)" for n, mean in zip(names, means, strict=True)]
        voice = (name for name in names if service_of(name) == "voice")
        example = shown(f"{services.column.label}={next(voice, names[counts.argmax()])}")
        yield (
            f"{services.column} parts the rows into kinds, with the mean lengths "
            f"{', '.join(kinds[:5])}, and all were read as calls alike. Pick those that hold a "
            f"channel with where, as in {example}."
        )
