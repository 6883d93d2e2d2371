"""Regular expressions for the usual headers of each role's column, and functions to match them.

Headers are matched without case, spaces, punctuation or unit. A role's best patterns come first,
and headers that match the same pattern rank equally.
"""

import re
from collections.abc import Iterator
from typing import Literal

from solver.records.table.column import Column

Role = Literal[
    "start", "end", "duration", "date", "end_date", "call", "other_leg", "event", "sip_code",
    "answer", "count", "erlangs", "period", "price", "accepted", "evicted", "revision",
]  # fmt: skip

_OF = "(?:call|session|charge|charging|event|cdr|total|period|interval)?"
_WHEN = "(?:time|datetime|dateandtime|timestamp|stamp|ts|dt|at|on|zeit)?"
_START = (
    "(?:start(?:ed)?|begin|arriv(?:al|ed)|setup|connect(?:ed|ion)?|origination|"
    "assoc(?:iation)?|beginn|debut|inicio|inizio|начало)"
)
_END = (
    "(?:end(?:ed)?|stop(?:ped)?|finish(?:ed)?|depart(?:ure|ed)|released?|hangup|"
    "disconnect(?:ed|ion)?|disassoc(?:iation)?|ende|fin|fine|fim|конец)"
)
_TIME = "time|datetime|dateandtime|timestamp|ts|timeday|uhrzeit|zeit|heure|hora|ora|время"

# The start as Cisco, 3GPP and RADIUS call it; then in plain words; then a time of anything.
VENDOR_START = "datetimeorigination|recordopeningtime|seizuretime|acctstarttime"
PLAIN_START = f"{_OF}(?:start|begin){_WHEN}"
OTHER_START = f"{_OF}{_WHEN}{_START}{_WHEN}"
ANY_TIME = f"{_OF}(?:{_TIME})"
ANSWER_TIME = f"{_OF}answer(?:ed)?{_WHEN}"
RECORD_END = "recordclos(?:ure|ing)time"
_COUNTED = "(?:tch|cs|voice|total|number|num|no|nb|call|calls)*"

NAMES: dict[Role, tuple[str, ...]] = {
    "start": (VENDOR_START, PLAIN_START, OTHER_START, ANY_TIME, ANSWER_TIME),
    "end": (f"{_OF}(?:end|stop){_WHEN}|acctstoptime", f"{_OF}{_WHEN}{_END}{_WHEN}", RECORD_END),
    "duration": (
        f"(?:total)?{_OF}(?:duration|dauer|duree|duracion|durata|duracao|длительность)",
        f"{_OF}(?:dur|length|len|holding|holdingtime|servicetime|elapsed|elapsedtime)",
        f"{_OF}(?:talktime|holdtime|airtime|billsec|seconds|secs|minutes|mins|hours)",
        "acctsessiontime|tripduration|elapsedraw|продолжительность",
    ),
    "date": (
        f"{_OF}(?:{_START}date|date{_START})",
        f"{_OF}(?:date|datum|fecha|дата)(?:id|key)?",
        "day|data",
    ),
    "end_date": (f"{_OF}(?:{_END}date|date{_END})",),
    "call": (
        "linkedid",
        "acctunique(?:session)?id",
        "acctsessionid",
        "globalcallidcallid",
        "(?:3gpp)?chargingid|chargingsessionid(?:entifier)?",
        "(?:sip|global)?call(?:id|uuid|guid|identifier|ref|reference|referencenumber)",
        "uniqueid|(?:xmlcdr)?uuid",
        "(?:conversation|correlation)id",
        "session(?:id|uuid)",
        "eventid",
    ),
    "other_leg": ("bleguuid|bridgeuuid",),
    "event": (
        "acctstatustype|(?:sip)?method|causeforrec(?:ord)?closing",
        "(?:call|session|accounting|acct)?(?:event|action|status|state|record)?(?:type|name)?",
    ),
    "sip_code": ("sip(?:code|status|responsecode)|code",),
    "answer": (
        "(?:call)?(?:disposition|status|result|outcome)",
        f"{ANSWER_TIME}|datetimeconnect",
        "billsec",
    ),
    "count": (
        ".*(?:attempts?|attempted|offered|bids)(?:count|calls)?|.*(?:call|tch|rab)att",
        f"{_COUNTED}(?:calls|count|sessions|callvolume)",
        ".*(?:seizures?|requests?)|(?:answered|carried|handled)calls|calls(?:answered|carried)",
    ),
    "erlangs": (
        ".*(?:erl|erlangs?)(?:traffic)?|erlangs?.*",
        "(?:tch|cs|voice|carried|total)*traffice?",
    ),
    "period": ("(?:granularity|gran|measurement|reporting)?(?:period|interval|granularity)",),
}
# In a counter report, a length is a total or a mean, and has more names than a call's has.
TOTAL_LENGTH = (
    "(?:total|sum|call|voice|billed)*(?:duration|usage|use|mou|billsec|talktime)(?:sum|total)?|"
    "total"
)
MEAN_LENGTH = "(?:avg|average|mean).*(?:duration|length|time|holding)|aht|acd|mht"
# Load that is not called Erlangs: users at once, or a share of the cell, which needs a scale.
USERS = (
    ".*(?:users|clients|connections|useravg|connmean|(?:connected|active|rrc)(?:user|ue)|occupancy|"
    "(?:busy|used)channels|channels(?:busy|used?)).*|(?:avg|mean)?(?:ues|load)"
)
SHARE = ".*(?:prb|resourceblock|utili[sz]ation|percent|pct).*|.*(?:util|share)"
PERIOD_START = "hour|period|interval|(?:time)?slot|(?:result|collect|report|period)time"
# Words in the header of a counter that leaves out some calls, or counts something else.
NOT_ALL_CALLS = (
    "(?:fail|drop|block|succ|abandon|percent|handover).*|rate|ratio|pct|ho|sdcch|sms|paging"
)

# Ids that are unique only to a switch or a gateway, and the columns that say which.
ID_SCOPES = {
    "acctsessionid": "nasipaddress|nasidentifier",
    "globalcallidcallid": "globalcallidcallmanagerid",
    "chargingid": "(?:[ps]?gw|ggsn)address(?:used)?|servedimsi",
}
# These may number rows and not calls, so they join only rows that also start together.
ROW_ID = "(?:record|cdr|row|job|trip|transaction|radacct|pk)?id"
SERVICE = ".*(?:type|kind|class|category|service|bearer|media)(?:id|code|name)?|qci|5qi|apn|dnn"
CELL = (
    ".*(?:cell|tower|antenna)(?:id|name)|cellglobalid(?:entity)?|"
    "(?:first|start|serving|orig|source|local)?(?:(?:cell|tower|celltower|site|cellsite|sector|"
    "bts|bs|basestation|antenna|wap|wcel|e?nodeb|gnodeb|enb|gnb|ap|accesspoint|hotspot|e?utrancell(?:fdd)?)"
    "(?:id|identity|identifier|name|code|no|number|mac)?|[en]?cgi|[en]?ci|bssid)|"
    "nasipaddress|nasidentifier|market(?:name)?"
)


def named(pattern: str, columns: list[Column], *, exactly: bool = False) -> list[Column]:
    """Return the columns whose header, without case, punctuation or unit, matches `pattern`.

    A remark in brackets, as in "Start (local)", is ignored too unless `exactly` is set. Set that
    where the remark might be an unknown unit.
    """
    fits = re.compile(pattern).fullmatch
    return [
        c for c in columns if c.header and (fits(c.name) or (not exactly and fits(c.short_name)))
    ]


def claims(role: Role, columns: list[Column]) -> Iterator[list[Column]]:
    """Yield the columns whose headers suit `role`, in groups of equal rank, the best first."""
    exactly = role in ("duration", "erlangs")
    return filter(None, (named(pattern, columns, exactly=exactly) for pattern in NAMES[role]))
