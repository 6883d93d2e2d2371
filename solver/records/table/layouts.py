"""The exports that come without a header, known by what their columns hold."""

import re
from dataclasses import replace

from solver.records.table.column import Column
from solver.records.table.table import Table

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
_TIMES = re.compile("(start|end)(_stamp)?|calldate|time|acct(start|stop)time")
_WORDS = {
    "method": "[A-Z]{3,9}",
    "sip_code": r"\d{3}",
    "disposition": "ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION|CANCEL|[A-Z]+_[A-Z_]+",
    "hangup_cause": "[A-Z_]+",
    "nasipaddress": r"[\d.]+|.*:.*",
} | dict.fromkeys(["duration", "billsec", "acctsessiontime"], r"\d+(\.\d*)?")
_ASTERISK_ID = r"(.*-)?\d{9,10}(\.\d+)?|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"


def with_known_names(table: Table) -> Table:
    """The table with the headers of the export that it is; unchanged if it is none of them."""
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
    if _TIMES.fullmatch(name):
        return column.holds_times
    return name not in _WORDS or column.mostly(_WORDS[name])
