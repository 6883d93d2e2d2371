"""What the reader cannot be sure of, and what it chose for the caller."""

from collections.abc import Iterator

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.rows import Rows
from solver.records.log import Skipped, ambiguous
from solver.records.roles.roles import Roles
from solver.records.values.cells import Mask
from solver.records.values.times import SMALLEST_UNIX_TIME

_SPREADSHEET_DATES = (32_874, 73_051)  # 1990 to 2100
_TEN_DIGITS = 1e9  # Unix seconds, since 2001
_TELLING_SHARE = 0.02  # of the rows; fewer extra calls than this hardly move an estimate
_STUCK_LENGTHS, _STUCK_SHARE = 100, 0.05  # times the usual length, and of all call time


def of_times(rows: Rows, roles: Roles, skipped: Skipped, read: int) -> Iterator[str]:
    """Doubts about the rows that were skipped, and the times. `read` counts all the rows."""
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
    typical_day = roles.counts and starts.max() < 2 * DAY_SECONDS
    if roles.options.timestamp_unit or time.unit or typical_day:
        return
    if _SPREADSHEET_DATES[0] <= starts.min() and starts.max() < _SPREADSHEET_DATES[1]:
        raise ambiguous(
            f"Line {rows['line'][0]}: the start {starts[0]:.12g} could be a spreadsheet "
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


def of_answers(calls: Rows, roles: Roles) -> Iterator[str]:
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
    """A mean length that is no call's shows a wrong unit or column, whatever the layout."""
    if 0 < seconds < 1 or seconds > DAY_SECONDS:
        length = f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds / 3600:,.0f} hours"
        bound = "under a second" if seconds < 1 else "over a day"
        yield f"The mean call lasts {length}, which is {bound}. Check {what_to_check}."


def of_lengths(calls: Rows) -> Iterator[str]:
    """A record that was closed weeks late holds its channel all that time, and moves the mean."""
    lengths = calls["length"]
    if lengths.max() <= DAY_SECONDS:
        return
    usual = lengths[lengths <= np.quantile(lengths, 0.99, method="lower")].mean()
    stuck = lengths > max(DAY_SECONDS, _STUCK_LENGTHS * usual)
    if (share := lengths[stuck].sum() / lengths.sum()) > _STUCK_SHARE:
        yield (
            f"{share:.0%} of all call time is in {stuck.sum():,} of {calls.size:,} calls, the "
            f"longest of {lengths.max() / DAY_SECONDS:,.1f} days on line "
            f"{calls['line'][lengths.argmax()]}. If such records were closed late, remove them: "
            "they raise the load and the mean length."
        )


def of_likeness(starts: Floats, lengths: Floats) -> Iterator[str]:
    """With no id, rows stay separate calls. They come in order of start, and then of length."""
    if sign := _copies(starts, lengths) or _legs(starts) or _segments(starts, lengths):
        yield (
            f"{sign}: too many for chance. Each was counted as a call. If such duplicate rows are "
            "parts or copies of one call, name the column of its id with call_column."
        )


def _copies(starts: Floats, lengths: Floats) -> str:
    together = starts[1:] == starts[:-1]
    if not (copies := np.count_nonzero(alike := together & (lengths[1:] == lengths[:-1]))):
        return ""
    # Two calls that start together are as likely to last alike as any other two.
    pairs = len(starts) * (len(starts) - 1) / 2
    lasting_alike = _pairs(np.diff(np.sort(lengths)) == 0) - _pairs(alike)
    chance = _pairs(together) * (lasting_alike + 1) / (pairs - _pairs(together) + 1)
    telling = _beyond(_pairs(alike), chance) and copies > _TELLING_SHARE * len(starts)
    return f"{copies:,} rows have the same start and length as another" if telling else ""


def _legs(starts: Floats) -> str:
    """At any steady rate, twice as many pairs start a second apart as in the same second."""
    together = starts[1:] == starts[:-1]
    if together.sum() <= 5 * _TELLING_SHARE * len(starts) or len(np.unique(starts % 60)) < 5:
        return ""
    apart = np.searchsorted(starts, starts + 1, "right") - np.searchsorted(starts, starts, "right")
    telling = _beyond(_pairs(together), apart.sum() / 2)
    return f"{together.sum():,} rows start in the same second as another" if telling else ""


def _segments(starts: Floats, lengths: Floats) -> str:
    """A switch that cuts calls every so often leaves many rows of the greatest length."""
    full = lengths == lengths.max()
    if full.all() or full.sum() <= _TELLING_SHARE * len(starts):
        return ""
    ends = starts[full] + lengths.max()
    followed, by_chance = (
        np.isin(ends, starts).sum(),
        np.isin(ends + lengths.max() / 2, starts).sum(),
    )
    telling = followed > 0.9 * len(ends) and followed > 2 + 1.1 * by_chance
    return (
        f"{followed:,} rows last {lengths.max():g} s and end as another starts" if telling else ""
    )


def _pairs(same_as_last: Mask) -> float:
    """The number of pairs within runs of equal neighbours."""
    sizes = np.diff(np.flatnonzero(np.concatenate([[True], ~same_as_last, [True]])))
    return float(np.sum(sizes * (sizes - 1) / 2))


def _beyond(seen: float, expected: float) -> bool:
    return bool(seen > 1.5 * expected + 4 * expected**0.5 + 1)
