"""Decide whether call lengths come from the end column or the duration column, and compare them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.errors import SolverError
from solver.fields import Floats
from solver.records.calls.parser import Parser
from solver.records.calls.records import call_records
from solver.records.roles.length import spare_duration, spare_end
from solver.records.roles.notation import Notation
from solver.records.roles.roles import Roles
from solver.records.values.events import Event

_MINUTE = 60
# The ratio allowed between the two columns' totals: loose where a duration may omit the ringing.
_CLOSE, _LOOSE = 1.05, 2


def choose_source_of_lengths(roles: Roles, notation: Notation) -> None:
    """Set `roles.by_duration`: whether call lengths come from the duration column, not the end.

    The end column needs no unit, so it is the default. The duration is used if the options name its
    column or unit, or if the ends are rounded to the minute. Also sets `roles.borne_out` if the two
    columns agree, and warns if they differ much.
    """
    columns, options = roles.columns, roles.options
    if roles.counts or "start" not in columns or not columns.keys() & {"end", "duration"}:
        return
    told = bool(options.duration_column or options.duration_unit)
    roles.by_duration = told and "duration" in columns
    end = columns.get("end") or spare_end(roles)
    duration = columns.get("duration") or spare_duration(roles)
    if not (end and duration):
        return
    both = replace(roles, columns=columns | {"end": end, "duration": duration})
    with suppress(SolverError):  # a column that is not in use may stay ambiguous
        starts, spans, stated = _sampled(both, notation)
        rounded = not (starts % _MINUTE).any() and not (spans % _MINUTE).any()
        if rounded and (stated % _MINUTE).any() and np.mean(abs(stated - spans) <= _MINUTE) >= 0.9:
            roles.by_duration, roles.borne_out = "duration" in columns, True
            return
        shorter, longer = sorted([spans.sum(), stated.sum()])
        roles.borne_out = 0 < longer <= _CLOSE * shorter
        # Cisco's duration is known to leave out the ringing.
        talk_time = columns["start"].name == "datetimeorigination"
        loose = told or talk_time or "duration" not in columns
        if longer > (_LOOSE if loose else _CLOSE) * shorter:
            used = duration if roles.by_duration or "end" not in columns else end
            roles.warnings.append(
                f"The columns {end} and {duration} give different call lengths, of "
                f"{spans.mean():,.6g} and {stated.mean():,.6g} seconds on average, and {used} was "
                "used. Choose with end_column or duration_column, and check duration_unit."
            )


def _sampled(roles: Roles, notation: Notation) -> tuple[Floats, Floats, Floats]:
    """Return (starts, end minus start, stated durations) in seconds, for the log's first calls."""
    sample = roles.columns["start"].top
    parsers = [Parser(sample, replace(roles, by_duration=by), notation) for by in (False, True)]
    ended, timed = map(call_records, parsers)
    known = (ended["event"] == Event.WHOLE) & (timed["event"] == Event.WHOLE)
    known[[row for parser in parsers for row in parser.faults]] = False
    return ended["start"][known], ended["length"][known], timed["length"][known]
