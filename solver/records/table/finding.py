"""Find the table in a file: by a recognised header, or else by where the values begin.

Some exports have no header, and are recognised by what their columns hold.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from statistics import mode

from solver.records.files.sheet import MAX_COLUMNS, Block, Cells, Row, Sheet, count_filled
from solver.records.log import invalid
from solver.records.table.column import Column
from solver.records.table.table import Table, columns_of, top_rows
from solver.records.values.cells import clean
from solver.records.values.forms import kind_of, kind_of_all

_HEADER_LINES = 100
_TIMES = ("moment", "unix", "date", "clock")
_DATE_LIKE = re.compile(r"\s*(\d{1,4}[-/.:]\d\d?[-/.:]\d|\d{9})")

_ASTERISK = "channel dstchannel lastapp lastdata"
_ASTERISK_TIMES = "start answer end duration billsec disposition amaflags"
_KAMAILIO = "method from_tag to_tag callid sip_code sip_reason time"
_LAYOUTS = (
    # Asterisk's cdr_csv, its cdr_custom, and its cdr table
    f"accountcode src dst dcontext clid {_ASTERISK} {_ASTERISK_TIMES}",
    f"clid src dst dcontext {_ASTERISK} {_ASTERISK_TIMES} accountcode",
    f"calldate clid src dst dcontext {_ASTERISK} duration billsec disposition amaflags accountcode",
    # FreeSWITCH's mod_cdr_csv
    "caller_id_name caller_id_number destination_number context start_stamp answer_stamp "
    "end_stamp duration billsec hangup_cause uuid bleg_uuid",
    # Kamailio's acc table, and its db_flatstore
    f"id {_KAMAILIO}",
    _KAMAILIO,
    # FreeRADIUS's radacct table
    "radacctid acctsessionid acctuniqueid username realm nasipaddress nasportid nasporttype "
    "acctstarttime acctupdatetime acctstoptime acctinterval acctsessiontime",
    "radacctid acctsessionid acctuniqueid username groupname realm nasipaddress nasportid "
    "nasporttype acctstarttime acctupdatetime acctstoptime acctinterval acctsessiontime",
)
_TIME_COLUMNS = re.compile("(start|end)(_stamp)?|calldate|time|acct(start|stop)time")
_WORDS = {
    "method": "[A-Z]{3,9}",
    "sip_code": r"\d{3}",
    "disposition": "ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION|CANCEL|[A-Z]+_[A-Z_]+",
    "hangup_cause": "[A-Z_]+",
    "nasipaddress": r"[\d.]+|.*:.*",
} | dict.fromkeys(["duration", "billsec", "acctsessiontime"], r"\d+(\.\d*)?")
_ASTERISK_ID = r"(.*-)?\d{9,10}(\.\d+)?|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"


def find_table(
    sheets: list[Sheet], likeness: Callable[[list[Column]], float], start: int | None
) -> Table:
    """Find the header and records in a file, and return them as a `Table`.

    `sheets` are the possible readings of the file, such as one for each delimiter. `likeness`
    scores a possible header row from 0 to 1, where 1 means that it names every needed column.
    `start` is the index of the column of start times, if the options give its number.
    """
    tops = [(sheet, _top(sheet)) for sheet in sheets]
    lines = [(line, sheet, cells) for sheet, top in tops for line, cells in top]
    nearest: tuple[tuple[float, int], Sheet, int, Cells] | None = None
    for line, sheet, cells in sorted(lines, key=lambda each: each[0]):
        if not any(map(_DATE_LIKE.match, cells)) and _may_be_header(line, cells):
            rank = likeness(columns_of(cells, Block.of([], []))), len(cells)
            if rank[0] >= 1:
                return Table.under(sheet, line, cells)
            if nearest is None or rank > nearest[0]:
                nearest = rank, sheet, line, cells

    sheet, top, records = max(
        ((sheet, top, _records(top, start)) for sheet, top in tops),
        key=lambda each: (len(each[2]), sum(len(cells) for _, cells in each[2])),
    )
    if records:
        return _around(records, top, sheet)
    if any("\0" in cell for _, _, cells in lines for cell in cells):
        raise invalid("The log is binary data, not text. Save it as CSV.")
    if lines and all(len(cells) == 1 for _, _, cells in lines):
        raise invalid(
            "The log has one column, and a call needs a start and a length. "
            "Put commas, semicolons, tabs or | between the cells: spaces do not part them."
        )
    if nearest is None:
        raise invalid(
            "The log has no header, and no times to go by. Begin it with a line such as "
            "'start,duration', or give start_column and duration_column as numbers."
        )
    return Table.under(*nearest[1:])


def _top(sheet: Sheet) -> list[Row]:
    rows = top_rows(sheet, 0, _HEADER_LINES)
    return [(line, cells[:MAX_COLUMNS]) for line, cells in rows if line <= 10 * _HEADER_LINES]


def _may_be_header(line: int, cells: Cells) -> bool:
    numbered = line <= 1 and cells == list(map(str, range(len(cells))))
    return numbered or any(re.search(r"[^\W\d]", cell) for cell in cells)


def _records(top: list[Row], start: int | None) -> list[Row]:
    """Return the rows of `top` that look like data: they hold a time, and enough cells.

    `start` is the index of the column of start times, if it is known.
    """

    def holds_time(cells: Cells) -> bool:
        if start is not None and "".join(cells[start : start + 1]).strip()[:1].isdigit():
            return True
        return any(kind_of_all([clean(cell)]) in _TIMES for cell in cells)

    timed = [(line, cells) for line, cells in top if len(cells) > 1 and holds_time(cells)]
    if not timed:
        return []
    width = mode(len(cells) for _, cells in timed)
    return [(line, cells) for line, cells in timed if len(cells) >= width - 1 - width // 4]


def _around(records: list[Row], top: list[Row], sheet: Sheet) -> Table:
    """Build the table that holds `records`, the rows of data among the sheet's `top` rows.

    Its header is the row of words above them with the most filled cells. With no such row, the
    table is matched against the known headerless layouts.
    """
    width = mode(len(cells) for _, cells in records)
    fullest = max(count_filled(cells) for _, cells in records)
    first = next(line for line, cells in records if 2 * count_filled(cells) > fullest)
    above = [(line, cells) for line, cells in top if line < first and _is_words(cells)]
    header = max(above, key=lambda row: count_filled(row[1]), default=None)
    if header and 2 * count_filled(header[1]) > fullest:
        return Table.under(sheet, *header)
    return _with_known_names(Table.without_header(sheet, first, width))


def _is_words(cells: Cells) -> bool:
    return all(kind_of(clean(cell)) in ("text", "empty", "length") for cell in cells)


def _with_known_names(table: Table) -> Table:
    """Name a headerless table's columns if it matches a known export, such as Asterisk's.

    A table that matches none is returned unchanged.
    """
    for layout in map(str.split, _LAYOUTS):
        columns = table.columns
        if len(layout) <= len(columns) and all(map(_may_be, layout, columns)):
            names = dict(zip(columns, layout, strict=False))
            if "amaflags" in layout:  # which columns follow depends on Asterisk's settings
                ids = [column for column in columns[len(layout) :] if column.mostly(_ASTERISK_ID)]
                names |= dict(zip(ids, ["uniqueid", "linkedid"], strict=False))
            return replace(table, columns=[replace(c, header=names.get(c, "")) for c in columns])
    return table


def _may_be(name: str, column: Column) -> bool:
    if _TIME_COLUMNS.fullmatch(name):
        return column.holds_times
    return name not in _WORDS or column.mostly(_WORDS[name])
