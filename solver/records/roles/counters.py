"""Whether a table is a counter report, with a row for each period, and its columns if so."""

import re
from dataclasses import replace

import numpy as np

from solver.errors import SolverError
from solver.records.roles.length import choose_length
from solver.records.roles.names import MEAN_LENGTH, NOT_ALL_CALLS, TOTAL_LENGTH, claims, named
from solver.records.roles.notation import rough_times
from solver.records.roles.roles import Roles
from solver.records.roles.start import choose_start
from solver.records.table.column import Column

_SHORTEST_PERIOD = 300  # seconds; calls are often rounded to anything less


def as_counter_report(given: Roles) -> Roles | None:
    """The roles in a counter report; None if the rows are calls."""
    counters = [column for column in given.free if _is_counter(column)]
    counts = [given.columns["count"]] if "count" in given.columns else None
    counts = counts or next(claims("count", counters), [])
    in_erlangs = any(re.fullmatch("erl(angs?)?", word) for c in counters for word in c.words)
    certain = in_erlangs or given.columns.keys() & {"count", "erlangs"}
    if not counts:
        if certain:
            given.refuse("It has Erlangs, but no call attempts: name them with count_column.")
        return None

    roles = replace(given, columns=given.columns | {"count": counts[0]}, warnings=[])
    try:
        _choose_times(roles)
    except SolverError:
        if certain:
            raise
        return None
    # A call's record may count something too: its dial attempts, or 1 for its first segment.
    if not certain and not set(counts[0].filled) - {"0", "1"}:
        return None
    if not certain and ("call" in roles.columns or not _has_periods(roles)):
        given.warnings.append(
            f"Each row was read as one call, whatever its {counts[0]}. "
            "If the rows are a counter report's periods, set count_column."
        )
        return None
    if len(counts) > 1:
        roles.ask("count", counts)
    if "call" in roles.columns:
        roles.refuse("It is a counter report, which has no calls to join: leave out call_column.")
    _choose_traffic(roles, counters)
    return roles


def warn_of_periods(roles: Roles) -> None:
    """A counter report under unknown headers would pass for calls."""
    start = roles.columns.get("start")
    others = [column for column in roles.free if column.kind == "number"]
    step = _step(start, roles) if start and others and len(set(start.sample)) > 3 else 0
    if step >= _SHORTEST_PERIOD:
        roles.warnings.append(
            f"The rows start every {step / 60:g} minutes, and each was read as a call. If they are "
            "a counter report's periods, set count_column, and erlangs_column or duration_column."
        )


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


def _choose_traffic(roles: Roles, counters: list[Column]) -> None:
    if {"erlangs", "duration"} <= roles.columns.keys():
        roles.refuse("Its traffic is given twice: leave out erlangs_column or duration_column.")
    free = [c for c in counters if c in roles.free and not c.unit]  # not Erlang-minutes
    if "duration" not in roles.columns:
        roles.choose("erlangs", bool, claims("erlangs", free))
    if "erlangs" not in roles.columns:
        free = [c for c in roles.free if c.kind in ("number", "clock", "length")]
        totals = [named(TOTAL_LENGTH, free, exactly=True), *claims("duration", free)]
        roles.choose("duration", _is_total, totals)
        if not roles.choose("duration", bool, [named(MEAN_LENGTH, free)]):
            roles.refuse(
                "It is a counter report, with no column of traffic: name its Erlangs with "
                "erlangs_column, or its calls' total length with duration_column."
            )
    if "end" not in roles.columns or "start" not in roles.columns:
        periods = [[c for c in group if c.length_unit] for group in claims("period", roles.free)]
        roles.choose("period", lambda column: column.kind == "number", periods)


def _is_counter(column: Column) -> bool:
    partial = "%" in column.header or any(re.fullmatch(NOT_ALL_CALLS, w) for w in column.words)
    return bool(column.header) and not partial and column.kind == "number"


def _is_total(column: Column) -> bool:
    """A "duration" that never changes is the period's own, and a bare "total" could be money."""
    varies = len(set(column.filled)) > 1 or len(column.filled) < 3
    return varies and (column.name != "total" or bool(column.length_unit))


def _has_periods(roles: Roles) -> bool:
    time = roles.columns.get("start") or roles.columns["end"]
    step = 0.0 if any(claims("call", roles.free)) else _step(time, roles)
    one_row_each = len(set(time.sample)) == len(time.sample) > 10
    return step >= _SHORTEST_PERIOD or (step >= 60 and one_row_each)


def _step(time: Column, roles: Roles) -> float:
    """The seconds between the sample's times, if they keep to a beat; otherwise 0."""
    times = rough_times(time, roles)
    gaps = np.diff(np.unique(np.round(times[np.isfinite(times)] / 60) * 60))
    if len(gaps) < 2:
        return 0.0
    step = float(gaps.min())
    if len(gaps) < 4 and np.nanmin(times) % min(step, 3600):  # so few are in step by chance
        return 0.0
    steady = np.mean(gaps % step == 0) >= 0.9 and (np.mean(gaps == step) >= 0.5 or step >= 3600)
    return step if steady and np.nanstd((times + 30) % 60) < 3 else 0.0
