"""Choose a counter report's traffic column: load in Erlangs, or total or mean call length."""

import re

from solver.records.log import ambiguous
from solver.records.roles.names import (
    CELL,
    MEAN_LENGTH,
    NAMES,
    SHARE,
    TOTAL_LENGTH,
    USERS,
    claims,
    named,
)
from solver.records.roles.roles import Roles
from solver.records.table.column import Column

_PERCENT = r"[\d.,]+ ?%"
_NOT_THE_MEAN = {"max", "maximum", "peak", "min", "minimum", "id"}


def choose_traffic(roles: Roles, counters: list[Column]) -> None:
    """Choose the one column that says how much traffic each row of a counter report carried.

    It holds either the load in Erlangs (the mean number of calls in progress), or the calls' total
    or mean length. The choice is recorded in `roles`. `counters` are the numeric columns in which
    to look for the load.
    """
    # `counters` already omits percentages, and columns about only some calls, such as dropped ones.
    plain = [c for c in counters if c in roles.free and not c.unit]  # not Erlang-minutes
    erlangs = list(claims("erlangs", plain))
    if "count" in roles.columns:
        _choose_beside_count(roles, erlangs)
    else:
        _choose_load_alone(roles, erlangs)
    load = roles.columns.get("erlangs")
    if load and _is_share(load) and not (roles.options.erlangs_scale or in_erlangs(load)):
        raise ambiguous(
            f"{load} is a share of the cell, not a number of calls. Set erlangs_scale to the "
            "channels for a share from 0 to 1, or to channels/100 for a percentage."
        )


def is_load(column: Column) -> bool:
    """Whether a column seems to hold a mean load: Erlangs, simultaneous users or utilisation."""
    mean = _NOT_THE_MEAN.isdisjoint(column.words)
    return mean and (
        bool(named("|".join([USERS, *NAMES["erlangs"]]), [column])) or _is_share(column)
    )


def in_erlangs(column: Column) -> bool:
    return any(re.fullmatch("erl(angs?)?", word) for word in column.words)


def figures(roles: Roles) -> list[Column]:
    """Return the unused numeric columns, any of which might hold a counter report's traffic.

    A column is left out if its header says that it is a radio cell's id or a length of time.
    """
    others = named("|".join([CELL, *NAMES["duration"], *NAMES["period"]]), roles.free)
    return [c for c in roles.free if c not in others and (c.kind == "number" or c.mostly(_PERCENT))]


def _choose_beside_count(roles: Roles, erlangs: list[list[Column]]) -> None:
    if {"erlangs", "duration"} <= roles.columns.keys():
        roles.refuse("Its traffic is given twice: leave out erlangs_column or duration_column.")
    if "duration" not in roles.columns:
        scaled = filter(is_load, figures(roles)) if roles.options.erlangs_scale else ()
        roles.choose("erlangs", bool, [*erlangs, list(scaled)])
    if "erlangs" not in roles.columns:
        free = [c for c in roles.free if c.kind in ("number", "clock", "length")]
        totals = [named(TOTAL_LENGTH, free, exactly=True), *claims("duration", free)]
        roles.choose("duration", _is_total, totals)
        roles.choose("duration", bool, [named(MEAN_LENGTH, free)])
        if not ("duration" in roles.columns or roles.options.mean_duration):
            roles.refuse(
                "It is a counter report, with no column of traffic: name its Erlangs with "
                "erlangs_column, or its calls' total length with duration_column."
            )


def _choose_load_alone(roles: Roles, erlangs: list[list[Column]]) -> None:
    if not roles.options.mean_duration:
        roles.refuse(
            "It is a counter report of load, with no call attempts. Set mean_duration to the mean "
            "call length, or name a column of attempts with count_column."
        )
    if "duration" in roles.columns:
        roles.refuse("It is a counter report of load: leave out duration_column.")
    loads = list(filter(is_load, figures(roles)))
    any_figure = [column for column in figures(roles) if not column.unit]
    if not roles.choose("erlangs", bool, [*erlangs, named(USERS, loads), loads, any_figure]):
        roles.refuse("It is a counter report, with no column of load: name it with erlangs_column.")


def _is_share(column: Column) -> bool:
    return "%" in column.header or column.mostly(_PERCENT) or bool(named(SHARE, [column]))


def _is_total(column: Column) -> bool:
    """Whether a counter report's column could hold the summed length of the calls in each row.

    A column that never varies is rejected: it probably says how long the reporting interval is.
    A column headed just "total", with no unit of time, is rejected too: it may be money.
    """
    varies = len(set(column.filled)) > 1 or len(column.filled) < 3
    return varies and (column.name != "total" or bool(column.length_unit))
