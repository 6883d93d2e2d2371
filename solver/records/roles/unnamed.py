"""Choose the columns of a headerless table of unknown layout, where its values leave no doubt."""

from itertools import permutations

import numpy as np

from solver.records.roles.notation import rough_lengths, rough_times
from solver.records.roles.roles import Roles
from solver.records.table.column import Column


def choose_by_values(roles: Roles) -> None:
    before = dict(roles.columns)
    _choose_times(roles)
    start = roles.columns.get("start")
    if start and not start.holds_times:
        roles.choose("date", bool, [_of_kind(roles, "date")])
    if start and not roles.columns.keys() & {"end", "duration", "erlangs"}:
        # Among several numbers, nothing tells a length from an extension or a charge.
        lengths = _of_kind(roles, "number", "length", "clock")
        if len(lengths) == 1 and (lengths[0].kind != "clock" or start.holds_times):
            roles.columns["duration"] = lengths[0]
    if taken := [f"{c} as the {role}" for role, c in roles.columns.items() if role not in before]:
        roles.warnings.append(
            f"The log has no header. Going by their values, {' and '.join(taken)} were taken. "
            "If that is wrong, give start_column, and end_column or duration_column, as numbers."
        )


def _choose_times(roles: Roles) -> None:
    times = _of_kind(roles, "moment") or _of_kind(roles, "unix")
    if not times and _of_kind(roles, "date"):
        times = _of_kind(roles, "clock")
    if "start" in roles.columns or "end" in roles.columns or not times:
        return
    if len(times) == 1:
        roles.columns["start"] = times[0]
    elif span := _span(times, roles):
        roles.columns["start"] = span[0]
        if "duration" not in roles.columns:
            roles.columns["end"] = span[1]


def _span(times: list[Column], roles: Roles) -> tuple[Column, Column] | None:
    """Pick the calls' (start, end) columns from `times`, or return None if no pair is convincing.

    A pair is convincing if end minus start matches another column, which would be the call lengths.
    If the table has nothing that could be lengths, it is enough that `times` has just two columns.
    Among several convincing pairs, the one that gives the longest calls wins.
    """
    seconds = {column: rough_times(column, roles) for column in times[:6]}
    numbers = [c for c in roles.table.columns if c.kind in ("number", "clock", "length")][:50]
    lengths = [rough_lengths(column, roles) for column in numbers]
    spans = []
    for first, last in permutations(seconds, 2):
        apart = seconds[last] - seconds[first]
        if (known := np.isfinite(apart)).any() and (apart[known] >= 0).mean() > 0.9:
            borne_out = any((abs(length - apart)[known] <= 1).mean() > 0.9 for length in lengths)
            if apart[known].any() and (borne_out or (len(times) == 2 and not lengths)):
                spans.append((float(np.median(apart[known])), first, last))
    return max(spans, key=lambda span: span[0])[1:] if spans else None


def _of_kind(roles: Roles, *kinds: str) -> list[Column]:
    return [column for column in roles.free if column.kind in kinds]
