"""`markets audit`: split one sales log by market, and have the server audit each market's rows."""

import gzip
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, BinaryIO

import click
import numpy as np

import solver
from service.cli.errors import with_flags
from service.cli.flags import flags_of, read_flags
from service.cli.markets.batch import fail_if_any, for_each
from service.cli.markets.client import Client, Json
from service.cli.markets.connection import Failed
from service.cli.markets.overview import profit, share_earned
from service.cli.parsing import BadInput
from service.cli.terminal import counted, plain, print_notes, print_table, progress, some_of

SHORT_STATUS = 3
_VERDICTS = ["short", "too_early", "on_track", "ahead"]  # worst first
_MAX_SKIPPED_SHARE, _FEW_ROWS = 0.05, 20
_HEADER = "id,time,price,accepted,duration,evicted,revision"


@click.command()
@flags_of(solver.LogOptions)
def log_flags() -> None:
    """A dummy command, never run, from which `markets audit` takes its flags for reading a log."""


def audit_fleet(
    client: Client, sales: BinaryIO, by: str, flags: dict[str, Any], *, as_json: bool
) -> None:
    options = read_flags(solver.LogOptions, flags)
    markets = {market["name"] for market in client.markets(None)}
    with progress("Reading the sales"):
        logs = solver.read_sales_logs(sales, by, options)
    if not (names := sorted(markets & logs.keys())):
        cells = some_of(sorted(logs), 5) or "it has none"
        raise BadInput(plain(f"No market is named for a cell of the sales log: {cells}."))
    audits: dict[str, Json] = {}

    def judge(name: str) -> None:
        if isinstance(log := logs[name], solver.SolverError):
            raise log
        _refuse_if_many_are_skipped(log)
        params = {"duration_unit": "second", "decimal_mark": "point"}
        params |= {"timezone": options.timezone} if options.timezone else {}
        answer = client.audit(name, gzip.compress(_as_csv(log), compresslevel=1), params)
        audits[name] = _with_reading(answer, log)

    errors = for_each(names, judge, "Auditing")
    report = {
        "markets": sorted(audits.values(), key=_worst_first),
        "failures": [{"market": name, "error": errors[name]} for name in sorted(errors)],
        "cells_without_market": sorted(logs.keys() - markets),
        "markets_without_sales": sorted(markets - logs.keys()),
    }
    if as_json:
        click.echo(json.dumps(report))
    else:
        _print_report(report)
    fail_if_any(errors, "Running this again is safe.")
    if any(each["verdict"] == "short" for each in audits.values()):
        raise click.exceptions.Exit(SHORT_STATUS)


def _refuse_if_many_are_skipped(log: solver.SalesLog) -> None:
    """Raise Failed if too many rows of a market's sales log were unusable.

    The audit would mistake the skipped rows for callers who never came, and the copy of the audit
    that the server stores would not mention them.
    """
    skipped, rows = log.skipped.count, log.skipped.count + log.times.size
    if skipped > max(_MAX_SKIPPED_SHARE * rows, _FEW_ROWS):
        first = log.skipped.rows[0]
        raise Failed(
            f"{skipped:,} of {rows:,} rows could not be used, too many for a fair audit. "
            f"Line {first.line}: {with_flags(first.reason)}."
        )


def _as_csv(log: solver.SalesLog) -> bytes:
    """Encode a parsed sales log as CSV in a fixed, unambiguous format, to send to the server.

    Times that have no zone are written without one, so the server applies the market's time zone.
    """
    instants = np.round(log.times * 1e6).astype("datetime64[us]")
    times = np.datetime_as_string(instants, timezone="naive" if log.clock == "bare" else "UTC")
    columns = times, log.prices, log.accepted, log.durations, log.evicted, log.revisions
    rows = zip(*(column.tolist() for column in columns), strict=True)
    lines = (
        f"{number},{time},{_number(price)},{paid:d},{_number(held)},{evicted:d},{revision or ''}"
        for number, (time, price, paid, held, evicted, revision) in enumerate(rows, 1)
    )
    return "\n".join([_HEADER, *lines]).encode()


def _number(value: float) -> str:
    return "" if math.isnan(value) else repr(value)


def _with_reading(audit: Json, log: solver.SalesLog) -> Json:
    """Add the warnings, skipped rows, columns and time zone of `log` to the server's `audit`.

    Returns a copy. The server saw only a cleaned version of the log, so it lacks these details.
    """
    warnings = list(dict.fromkeys([*log.warnings, *audit["warnings"]]))
    skipped = log.skipped.model_dump()
    skipped["count"] += audit["skipped"]["count"]
    zone = {} if log.clock == "bare" else {"log_timezone": log.log_timezone}
    return audit | {"warnings": warnings, "skipped": skipped, "columns": log.columns} | zone


def _worst_first(audit: Json) -> tuple[bool, bool, int, float, str]:
    """Return a sort key that puts the worst audits first.

    Markets that earned clearly less than promised come first, then those whose audit lists causes.
    Ties go by verdict, then by the share of the promised profit that was missed, which is
    comparable across currencies and time units.
    """
    promised, observed = (audit["profit_rate"][key] for key in ("promised", "observed"))
    gap = (observed - promised) / abs(promised) if promised and observed is not None else 0
    rank = _VERDICTS.index(audit["verdict"])
    return rank > 0, not audit["causes"], rank, gap, audit["market"]


def _print_report(report: Json) -> None:
    audits = report["markets"]
    rows = (
        (
            *(each["market"], each["revision"], each["verdict"]),
            *(profit(each["profit_rate"][key], each) for key in ("promised", "observed")),
            *(share_earned(each), f"{each['attempts']:,}", ", ".join(each["causes"])),
        )
        for each in audits
    )
    columns = "market revision verdict promised observed earned attempts causes"
    print_table(columns.split(), rows, left=(0, 2, 7))
    print_notes([], _warnings(audits))
    for key in ("cells_without_market", "markets_without_sales"):
        if names := [name or "(blank)" for name in report[key]]:
            print_notes([f"{key.replace('_', ' ').capitalize()}: {some_of(names)}."])
    verdicts = Counter(each["verdict"] for each in audits)
    tally = ", ".join(f"{verdicts[verdict]:,} {verdict}" for verdict in _VERDICTS)
    click.echo(f"Audited {counted(len(audits), 'market')}: {tally}.")


def _warnings(audits: list[Json]) -> Iterator[str]:
    """Yield the audits' warnings, merging those that differ only in numbers or quoted values.

    Each line gives the text for the first market in `audits` that has it, then names the others.
    """
    alike: dict[tuple[str, int], tuple[str, list[str]]] = {}
    for audit in audits:
        skipped = [f"Line {row['line']}: {row['reason']}." for row in audit["skipped"]["rows"][:1]]
        seen: Counter[str] = Counter()  # one market's own warnings are never merged
        for text in (*skipped, *audit["warnings"]):
            wording = re.sub(r"[\d,.]+|'.*?'", "", text)
            seen[wording] += 1
            _, names = alike.setdefault((wording, seen[wording]), (text, []))
            names.append(audit["market"])
    for text, (first, *others) in alike.values():
        yield f"{first}: {with_flags(text)}" + f" Likewise {some_of(others)}." * bool(others)
