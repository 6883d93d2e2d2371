"""Whether a log with both an end and a duration takes its lengths from the one or the other."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from solver.errors import SolverError
from solver.records.calls.parser import Parser
from solver.records.calls.records import call_records
from solver.records.roles.names import claims
from solver.records.roles.notation import Notation
from solver.records.roles.roles import Roles
from solver.records.roles.start import holds_times_of_day
from solver.records.table.column import Column
from solver.records.values.events import Event

_MINUTE = 60


def choose_source_of_lengths(roles: Roles, notation: Notation) -> None:
    """An end is the safer, for it needs no unit. But it may be rounded to the minute."""
    columns, options = roles.columns, roles.options
    end = columns.get("end") or _timed_end_date(roles)
    if roles.counts or not end or not {"start", "duration"} <= columns.keys():
        return
    if options.duration_column or options.duration_unit:
        roles.by_duration = True
        return
    sample, both = columns["start"].top, replace(roles, columns=columns | {"end": end})
    with suppress(SolverError):  # a column that is not in use may stay ambiguous
        parsers = [Parser(sample, replace(both, by_duration=by), notation) for by in (False, True)]
        ended, timed = map(call_records, parsers)
        known = (ended["event"] == Event.WHOLE) & (timed["event"] == Event.WHOLE)
        known[[row for parser in parsers for row in parser.faults]] = False
        starts, spans, stated = (
            ended["start"][known],
            ended["length"][known],
            timed["length"][known],
        )
        rounded = not (starts % _MINUTE).any() and not (spans % _MINUTE).any()
        if rounded and (stated % _MINUTE).any() and np.mean(abs(stated - spans) <= _MINUTE) >= 0.9:
            roles.by_duration = True
        elif not np.isclose(spans.sum(), stated.sum(), rtol=0.05) and not _is_talk_time(roles):
            roles.warnings.append(
                f"The columns {end} and {columns['duration']} give different call lengths, and "
                f"{columns.get('end') or columns['duration']} was used. "
                "Choose with end_column or duration_column."
            )


def _timed_end_date(roles: Roles) -> Column | None:
    """An "End date" with times in it yields to a duration, but can show that one to be wrong."""
    dates = chain.from_iterable(claims("end_date", roles.free))
    return next(filter(holds_times_of_day, dates), None)


def _is_talk_time(roles: Roles) -> bool:
    """Cisco's duration is known to leave out the ringing."""
    return roles.columns["start"].name == "datetimeorigination"
