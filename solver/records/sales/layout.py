"""Find a sales log's columns by their headers, which Spotband fixes: time, price and so on."""

import re
from dataclasses import replace

from solver.records.files.sheet import Sheet
from solver.records.log import ambiguous, shown
from solver.records.options import LogOptions
from solver.records.roles.identity import is_rounded
from solver.records.roles.names import Role
from solver.records.roles.roles import Roles
from solver.records.table.column import Column
from solver.records.table.finding import find_table
from solver.records.table.table import called
from solver.records.values.cells import cleaned

COLUMNS: dict[str, Role] = {
    "time": "start",
    "date": "date",
    "price": "price",
    "accepted": "accepted",
    "duration": "duration",
    "end": "end",
    "evicted": "evicted",
    "id": "call",
    "revision": "revision",
}
WHAT_TO_RECORD = (
    "Record every attempt, also those declined or refused, under the header "
    "time,price,accepted,duration,evicted."
)
_REQUIRED = ("time", "price", "accepted", "evicted")
_FOR_CALL_LOGS = [name for name in LogOptions.model_fields if name.endswith("_column")]

# What programs write for a price, a length or an end that there is none of.
_NONE = {"false", "False", "FALSE", "no", "No", "NO", "nan", "NaN", "inf", "Infinity", "undefined"}
_ZERO_TIMES = ("1970-01-01", "0001-01-01")
_SIGN = r"(?:[A-Z]{0,2}[$£¥\u20a0-\u20c0]|[A-Z]{3}|kr\.?|zł|Kč|Ft|lei|Rs\.?|руб\.?)"
_CURRENCY = re.compile(rf"^{_SIGN} ?(?=[\d.,])|(?<=\d) ?{_SIGN}$")


def sales_roles(sheets: list[Sheet], options: LogOptions) -> Roles:
    table = find_table(sheets, _likeness, None)
    roles = Roles(table, options.model_copy(update=dict.fromkeys(_FOR_CALL_LOGS)))
    columns = roles.columns
    for name, role in COLUMNS.items():
        found = [column for column in table.columns if column.short_name == name]
        if len(found) > 1:
            raise ambiguous(f"Both {found[0]} and {found[1]} are the sales' {name}. Rename one.")
        if found:
            columns[role] = found[0]
    _require_columns(roles)
    if "date" in columns and columns["start"].holds_times:
        del columns["date"]
    if "call" in columns and is_rounded(columns["call"]):
        rounded = columns.pop("call")
        roles.warnings.append(f"{rounded} was not used: a spreadsheet has rounded its values.")
    _check_currency(roles)
    _keep_own_options(roles)
    for role in columns.keys() & _TIDYING.keys():
        columns[role] = replace(columns[role], tidy=_TIDYING[role])
    return roles


def _likeness(columns: list[Column]) -> float:
    return len({column.short_name for column in columns} & set(_REQUIRED)) / len(_REQUIRED)


def _require_columns(roles: Roles) -> None:
    if "accepted" not in roles.columns:
        roles.refuse(
            "It has no column 'accepted', and a log of paid calls alone cannot show who declined. "
            + WHAT_TO_RECORD
        )
    if missing := [name for name in _REQUIRED if COLUMNS[name] not in roles.columns]:
        roles.refuse(f"A sales log needs the column {missing[0]!r}. {WHAT_TO_RECORD}")
    if not roles.columns.keys() & {"duration", "end"}:
        roles.refuse(f"A sales log needs the column 'duration' or 'end'. {WHAT_TO_RECORD}")


def _check_currency(roles: Roles) -> None:
    prices = roles.columns["price"].sample
    signs = sorted({sign.strip() for price in prices for sign in _CURRENCY.findall(price)})
    if len(signs) > 1:
        roles.warnings.append(
            f"The sales' prices are in {shown(signs[0])} and in {shown(signs[1])}, and were all "
            "taken to be in the problem's currency."
        )


def _keep_own_options(roles: Roles) -> None:
    """Drop from `roles.options` the filters and the duration unit meant only for a call log.

    A fit reads its call log and its sales log with one set of options.
    """
    options, duration = roles.options, roles.columns.get("duration")
    where = []
    for condition in options.where or ():
        if called(condition.partition("=")[0], roles.table.columns):
            where.append(condition)
        else:
            roles.warnings.append(
                f"The sales log has no column for {shown(condition)}, so that left out no sales."
            )
    unit = None if not duration or duration.length_unit else options.duration_unit
    if options.mean_duration and unit not in (None, "second"):
        roles.warnings.append(
            f"The sales' lengths were read in {unit}s, as duration_unit says. If that is meant "
            "for mean_duration alone, give mean_duration in seconds."
        )
    roles.options = options.model_copy(update={"where": where, "duration_unit": unit})


def _blanked(cells: list[str]) -> list[str]:
    cells = cleaned(cells)
    return cells if _NONE.isdisjoint(cells) else ["" if text in _NONE else text for text in cells]


def _ends(cells: list[str]) -> list[str]:
    return ["" if text == "0" or text.startswith(_ZERO_TIMES) else text for text in _blanked(cells)]


def _prices(cells: list[str]) -> list[str]:
    return [_CURRENCY.sub("", text) for text in _blanked(cells)]


_TIDYING = {COLUMNS["price"]: _prices, COLUMNS["duration"]: _blanked, COLUMNS["end"]: _ends}
