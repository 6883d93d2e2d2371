"""The sales log: a row for each secondary attempt, with its quote and what came of it.

Its layout is ours, so columns are found by their names alone. Files, tables and values are read
as a call log's are.
"""

from dataclasses import replace

import numpy as np

from solver.records.calls import timeline
from solver.records.calls.gathering import Gathered
from solver.records.calls.parser import Parser
from solver.records.calls.records import call_records
from solver.records.calls.rows import Rows
from solver.records.calls.warnings import of_times
from solver.records.files.sheet import Sheet
from solver.records.log import SalesLog, invalid
from solver.records.options import LogOptions
from solver.records.roles.names import Role
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.table.finding import find_table
from solver.records.values.events import Event

_COLUMNS: dict[str, Role] = {
    "time": "start",
    "price": "price",
    "accepted": "accepted",
    "duration": "duration",
    "end": "end",
    "evicted": "evicted",
    "id": "call",
    "revision": "revision",
}
_REQUIRED = ("time", "price", "accepted", "evicted")
_LAYOUT = (
    "Record every attempt, paid or not, under the header time,price,accepted,duration,evicted."
)
_FOR_CALL_LOGS = [name for name in LogOptions.model_fields if name.endswith("_column")]


def sales_roles(sheets: list[Sheet], options: LogOptions) -> Roles:
    def likeness(columns: list[Column]) -> float:
        return len({column.short_name for column in columns} & set(_REQUIRED)) / len(_REQUIRED)

    table = find_table(sheets, likeness, None)
    roles = Roles(table, options.model_copy(update=dict.fromkeys(_FOR_CALL_LOGS)))
    for name, role in _COLUMNS.items():
        roles.choose(role, bool, [[c for c in table.columns if c.short_name == name]])
    if missing := [name for name in _REQUIRED if _COLUMNS[name] not in roles.columns]:
        roles.refuse(f"A sales log needs the column {missing[0]!r}. {_LAYOUT}")
    if not roles.columns.keys() & {"duration", "end"}:
        roles.refuse(f"A sales log needs the column 'duration' or 'end'. {_LAYOUT}")
    roles.by_duration = "end" not in roles.columns
    roles.key = [roles.columns["call"]] if "call" in roles.columns else []
    return roles


def attempt_records(parser: Parser) -> Rows:
    rows = call_records(parser)
    rows["price"] = parser.numbers("price", optional=True)
    rows["accepted"] = accepted = parser.truths("accepted")
    rows["evicted"] = evicted = parser.truths("evicted", optional=True)
    rows["revision"] = np.zeros(rows.size, np.int32)
    if "revision" in parser.roles.columns:
        rows["revision"][:] = np.nan_to_num(parser.numbers("revision", optional=True))
    parser.skip(accepted & np.isnan(rows["price"]), "the call was accepted, but has no price")
    parser.skip(evicted & ~accepted, "the call was evicted, but not accepted")
    parser.skip((rows["length"] > 0) & ~accepted, "the call has a length, but was not accepted")
    return rows


def sales_log(gathered: Gathered, roles: Roles) -> SalesLog:
    rows, skips = gathered.rows, gathered.skips
    rows_read, notes = rows.size + skips.count, [*roles.warnings, *gathered.warnings]
    rows = _last_of_each_id(timeline.without_strays(rows, skips))
    clock, zone, read_in = timeline.clock_of(rows, roles.options)
    skipped = skips.skipped()
    if not rows.size:
        first = "".join(f" Line {row.line}: {row.reason}." for row in skipped.rows[:1])
        raise invalid(f"The sales log has no attempts that can be used.{first}")
    ended = rows["accepted"] & (rows["event"] == Event.WHOLE)
    log = SalesLog(
        times=rows["start"],
        prices=rows["price"],
        accepted=rows["accepted"],
        durations=np.where(ended, rows["length"], np.nan),
        evicted=rows["evicted"],
        revisions=rows["revision"].astype(np.intp),
        timezone=zone,
        skipped=skipped,
        warnings=[*of_times(rows, roles, skipped, rows_read), *notes],
        clock=clock,
        log_timezone=read_in,
    )
    used = {n: roles.columns[role].label for n, role in _COLUMNS.items() if role in roles.columns}
    keys = log.revisions, log.evicted, log.durations, log.accepted, log.prices, log.times
    return replace(log.take(np.lexsort(keys)), columns=used)


def _last_of_each_id(rows: Rows) -> Rows:
    if "id" not in rows:
        return rows
    kept = rows["id"] == 0
    kept[rows.size - 1 - np.unique(rows["id"][::-1], return_index=True)[1]] = True
    return rows.take(kept)
