"""Which column holds what, going by its header."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from solver.logs.options import LogOptions, Unit

Role = Literal["start", "end", "duration", "date", "end_date"]

_OF = "(?:call|session|charge|charging|event|cdr|total)?"
_WHEN = "(?:time|datetime|dateandtime|timestamp|stamp|ts|dt|at|on|zeit)?"
_START = (
    "(?:start(?:ed)?|begin|arriv(?:al|ed)|setup|connect(?:ed|ion)?|origination|"
    "beginn|debut|inicio|inizio)"
)
_END = (
    "(?:end(?:ed)?|stop(?:ped)?|finish(?:ed)?|depart(?:ure|ed)|released?|hangup|"
    "disconnect(?:ed|ion)?|ende|fin|fine|fim)"
)
# The names of each role, best first, as they read without case, spaces, punctuation or unit.
_NAMES: dict[Role, tuple[str, ...]] = {
    "start": (
        f"{_OF}(?:start|begin){_WHEN}",
        f"{_OF}{_WHEN}{_START}{_WHEN}",
        f"{_OF}(?:time|datetime|dateandtime|timestamp|ts|timeday|uhrzeit|zeit|heure|hora|ora)",
        f"{_OF}answer(?:ed)?{_WHEN}",
    ),
    "end": (f"{_OF}(?:end|stop){_WHEN}", f"{_OF}{_WHEN}{_END}{_WHEN}"),
    "duration": (
        f"{_OF}(?:duration|dauer|duree|duracion|durata|duracao)",
        f"{_OF}(?:dur|length|len|holding|holdingtime|servicetime|elapsed|elapsedtime)",
        f"{_OF}(?:talktime|holdtime|airtime|billsec|seconds|secs|minutes|mins|hours)",
    ),
    "date": (f"{_OF}(?:{_START}date|date{_START})", f"{_OF}(?:date|datum|fecha)", "day|data"),
    "end_date": (f"{_OF}(?:{_END}date|date{_END})",),
}
# Seconds come first so that "h:mm:ss" and "min:sec" mean seconds, then hours for "h:min".
_UNIT_WORDS: dict[Unit, set[str]] = {
    "second": {"s", "ss", "sec", "secs", "second", "seconds", "sek", "sekunden"},
    "hour": {"h", "hh", "hr", "hrs", "hour", "hours", "std"},
    "minute": {"m", "min", "mins", "minute", "minutes", "minuten"},
    "millisecond": {"ms", "msec", "millis", "millisecond", "milliseconds"},
    "day": {"days"},
}
_UTC_WORDS = {"utc", "gmt"}
_FILLERS = {"in", "of", "local", "unix", "epoch", "mm"}.union(_UTC_WORDS, *_UNIT_WORDS.values())
_BRACKETS = re.compile(r"[(\[].*")
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Column:
    position: int
    header: str
    unit: Unit | None
    utc: bool


def named_by(options: LogOptions) -> dict[Role, str]:
    """The headers that the caller has given."""
    headers: dict[Role, str | None] = {
        "start": options.start_column,
        "end": options.end_column,
        "duration": options.duration_column,
        "date": options.date_column,
    }
    return {role: header for role, header in headers.items() if header}


def candidates(cells: list[str], named: dict[Role, str]) -> dict[Role, list[Column]]:
    """For each role, the columns with the best claim to it if `cells` is the header."""
    columns = [_column(position, cell) for position, cell in enumerate(cells)]
    found = {role: _called(header, columns) for role, header in named.items()}
    taken = {column for claimed in found.values() for column in claimed}
    names = {column: _name(column.header) for column in columns if column not in taken}
    # A remark in brackets is harmless after a time, but after a length it may be an unknown unit.
    short_names = {column: _name(_BRACKETS.sub("", column.header)) for column in names}
    for role, patterns in _NAMES.items():
        if role not in found:
            found[role] = _best(patterns, names if role == "duration" else short_names)
    if not found["start"] and not named.keys() & {"start", "date"}:
        found["start"], found["date"] = found["date"], []  # "Start date" may hold times as well
    if not found["end"] and not found["duration"] and not found["date"] and "end" not in named:
        found["end"], found["end_date"] = found["end_date"], []
    return found


def unit_in(text: str) -> Unit | None:
    words = _words(text)
    return next((unit for unit, known in _UNIT_WORDS.items() if known.intersection(words)), None)


def _column(position: int, cell: str) -> Column:
    header = cell.strip()[:_LONGEST_HEADER]
    utc = _UTC_WORDS.intersection(_words(header)) and not re.search(r"[+-]\s*\d", header)
    return Column(position, header, unit_in(header), bool(utc))


def _called(header: str, columns: list[Column]) -> list[Column]:
    exact = [column for column in columns if column.header == header.strip()]
    letters = "".join(_words(header))
    return exact or [c for c in columns if letters and "".join(_words(c.header)) == letters]


def _best(patterns: tuple[str, ...], names: dict[Column, str]) -> list[Column]:
    for pattern in map(re.compile, patterns):
        if matches := [column for column, name in names.items() if pattern.fullmatch(name)]:
            return matches
    return []


def _name(header: str) -> str:
    words = _words(header)
    return "".join([word for word in words if word not in _FILLERS] or words[:1])


def _words(header: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", header))
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).casefold())
