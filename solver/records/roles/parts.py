"""Join a date or time split over columns: year, month and day, or hour, minute and second."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from solver.records.files.sheet import Block
from solver.records.roles.roles import Roles
from solver.records.table.column import Column

_HOUR = "hours?|hr|hh|hh24|h|stunde|heure|hora|ora|час"
_MINUTE = "minute|minuto|минута"
_MINUTE_OR_ELSE = "minutes|mins?|mi|mm"  # these may be a length, or a minimum
_FILLERS = {"id", "no", "of", "the", "start", "begin", "period", "local", "utc"}
_WHOLE_HOUR = r"(.*[ T])?([01]?\d|2[0-4])((:00){1,2}|\.0)?"
_UNDER_SIXTY = r"[0-5]?\d(\.0)?"
_SLOTS_A_DAY = (24, 48, 96)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Joined(Column):
    """Several columns, read as one."""

    parts: list[Column]
    join: Callable[..., str]  # takes a cell of each part

    @classmethod
    def of(cls, parts: list[Column], join: Callable[..., str]) -> Self:
        header = " + ".join(part.label for part in parts)
        return cls(parts[0].position, header, "", parts[0].top, parts=parts, join=join)

    @property
    def positions(self) -> list[int]:
        return [part.position for part in self.parts]

    def cells(self, block: Block) -> list[str]:
        cells = ([text.removesuffix(".0") for text in part.cells(block)] for part in self.parts)
        return list(map(self.join, *cells))


def join_date(roles: Roles) -> None:
    found = [_headed(name, roles.free) for name in ("year|yyyy", "month", "day|dd")]
    if all(found) and "date" not in roles.columns:
        roles.columns["date"] = _Joined.of([first for first, *_ in found], "{}-{}-{}".format)


def join_clock(roles: Roles) -> None:
    """If the start column holds whole hours, join the minutes column and any seconds to it."""
    hour, found = roles.columns.get("start"), minutes(roles.free)
    if hour and found and hour.mostly(_WHOLE_HOUR):
        after = [column for column in roles.free if column.position == found[0].position + 1]
        seconds = [c for c in _headed("second|sec|ss", after) if c.mostly(_UNDER_SIXTY + r"\d*")]
        roles.columns["start"] = _Joined.of([hour, found[0], *seconds], _clock)


def hours(columns: list[Column]) -> list[Column]:
    return [column for column in _headed(_HOUR, columns, "day") if column.mostly(_WHOLE_HOUR)]


def minutes(columns: list[Column]) -> list[Column]:
    def on_a_grid(column: Column) -> bool:
        values = {text.removesuffix(".0").zfill(2) for text in column.sample if text}
        return "00" in values and len(values) > 1 and all(text[-1] in "05" for text in values)

    found = _headed(_MINUTE, columns, "hour")
    found += filter(on_a_grid, _headed(_MINUTE_OR_ELSE, columns, "hour"))
    return [column for column in found if column.mostly(_UNDER_SIXTY)]


def looks_like_time(column: Column) -> bool:
    """Whether a column seems to hold part of a time, such as the hour, minute or quarter-hour."""
    values = set(column.sample)
    words = f"{_HOUR}|{_MINUTE}|{_MINUTE_OR_ELSE}|quarter|qh|interval|(time)?slot|period|time"
    return (
        column.kind == "clock"
        or any(re.fullmatch(words, word) for word in column.words)
        or (column.kind == "number" and len(values) in _SLOTS_A_DAY)
        or (column.mostly(r"[0-6]?[05](\.0)?") and "30" in values)
    )


def _headed(pattern: str, columns: list[Column], within: str = "") -> list[Column]:
    """Return the columns whose header matches `pattern` once filler words such as "id" are gone.

    So the header HOUR_ID matches "hour". `within` is one more word to drop, such as "day" in "Hour
    of day".
    """
    said = ((c, [word for word in c.words if word not in {*_FILLERS, within}]) for c in columns)
    return [column for column, words in said if re.fullmatch(pattern, " ".join(words))]


def _clock(hour: str, minute: str, second: str = "0") -> str:
    if not (hour and minute and second):
        return ""
    whole, point, decimals = second.partition(".")
    return f"{re.sub('(:00){1,2}$', '', hour)}:{minute:0>2}:{whole:0>2}{point}{decimals}"
