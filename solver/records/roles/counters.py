"""Detect a counter report, which has a row for each period, and choose its columns."""

import re
from dataclasses import replace

import numpy as np

from solver.errors import SolverError
from solver.fields import Floats
from solver.records.roles.length import choose_length
from solver.records.roles.names import NOT_ALL_CALLS, claims
from solver.records.roles.notation import rough_times
from solver.records.roles.roles import Roles
from solver.records.roles.start import choose_start
from solver.records.roles.traffic import choose_traffic, figures, in_erlangs, is_load
from solver.records.table.column import Column

_SHORTEST_PERIOD = 300  # seconds; calls are often rounded to anything less
_HOUR_24 = re.compile(r"24(:\d\d)*")


def as_counter_report(given: Roles) -> Roles | None:
    """Return the columns' roles if the table is a counter report; None if its rows are calls.

    `given` holds the roles assigned so far, such as those that the options name.
    """
    counters = [column for column in given.free if _is_counter(column)]
    counts = [given.columns["count"]] if "count" in given.columns else None
    counts = counts or next(claims("count", counters), [])
    told = given.columns.keys() & {"count", "erlangs"}
    certain = told or any(map(in_erlangs, [*counters, *given.columns.values()]))
    if not (certain or counts or figures(given) or "duration" in given.columns):
        return None
    roles = replace(given, columns=dict(given.columns), warnings=[], counts=True)
    if counts:
        roles.columns["count"] = counts[0]
    try:
        _choose_times(roles)
    except SolverError:
        if certain:
            raise
        return None
    if not (certain or (_counts_periods(roles, given) if counts else _is_load_report(roles))):
        return None
    if len(counts) > 1:
        roles.ask("count", counts)
    if "call" in roles.columns:
        roles.refuse("It is a counter report, which has no calls to join: leave out call_column.")
    choose_traffic(roles, counters)
    if (start := roles.columns.get("start")) and any(map(_HOUR_24.fullmatch, start.sample)):
        roles.warnings.append(
            f"{start} runs up to 24, and was read as each period's start. If it is the end, or "
            "counts the hours from 1, all times are late by a period."
        )
    if "end" not in roles.columns or "start" not in roles.columns:
        periods = [[c for c in group if c.length_unit] for group in claims("period", roles.free)]
        roles.choose("period", lambda column: column.kind == "number", periods)
    return roles


def _counts_periods(roles: Roles, given: Roles) -> bool:
    """Whether a table with a column of counts is a counter report, and not a log of single calls.

    A log of single calls can have such a column too, holding a count of redials or just a 1.
    `roles` has the columns as chosen on the assumption of a report. In a doubtful case this returns
    False, and adds a warning to `given`, the choice of columns that the caller then goes on with.
    """
    count = roles.columns["count"]
    if not set(count.filled) - {"0", "1"}:
        return False
    if "call" not in roles.columns and _has_periods(roles):
        return True
    given.warnings.append(
        f"Each row was read as one call, whatever its {count}. "
        "If the rows are a counter report's periods, set count_column."
    )
    return False


def _is_load_report(roles: Roles) -> bool:
    """Whether a table with no count of calls is a report of each period's load.

    The signs are evenly spaced rows, and a column that holds a load and not a call length.
    """
    if "call" in roles.columns:
        return False
    if length := roles.columns.get("duration"):  # as named by duration_column
        return is_load(length) and _has_periods(roles)
    might_be_calls = any(claims("duration", roles.free)) or {"start", "end"} <= roles.columns.keys()
    told = bool(roles.options.mean_duration)
    if might_be_calls:
        return (told or any(map(is_load, figures(roles)))) and _has_periods(roles)
    return told or _has_periods(roles)


def _choose_times(roles: Roles) -> None:
    choose_start(roles)
    lengths = roles.columns.pop("duration", None)  # a total says nothing of when a period ends
    choose_length(roles)
    if lengths:
        roles.columns["duration"] = lengths
    if not roles.columns.keys() & {"start", "end"}:
        roles.choose("start", bool, [roles.spare_times])
    if not roles.columns.keys() & {"start", "end"}:
        roles.refuse("It has no column of the periods' times: name it with start_column.")


def _is_counter(column: Column) -> bool:
    partial = "%" in column.header or any(re.fullmatch(NOT_ALL_CALLS, w) for w in column.words)
    return bool(column.header) and not partial and column.kind == "number"


def _has_periods(roles: Roles) -> bool:
    time = roles.columns.get("start") or roles.columns["end"]
    return not any(claims("call", roles.free)) and bool(beat_of(rough_times(time, roles)))


def beat_of(times: Floats) -> float:
    """Return the step in seconds between evenly spaced times, or 0 if they are irregular.

    A counter report's periods are evenly spaced, and calls are not.
    """
    times = times[np.isfinite(times)]
    gaps = np.diff(np.unique(np.round(times / 60) * 60))
    if len(gaps) < 2:
        return 0.0
    step = float(gaps.min())
    if len(gaps) < 4 and times.min() % min(step, 3600):  # so few are in step by chance
        return 0.0
    if step < _SHORTEST_PERIOD and not len(gaps) + 1 == len(times) > 10:
        return 0.0
    steady = np.mean(gaps % step == 0) >= 0.9 and (np.mean(gaps == step) >= 0.5 or step >= 3600)
    return step if steady and np.std((times + 30) % 60) < 3 else 0.0
