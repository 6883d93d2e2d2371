"""Print an audit: the figures that a policy promised, beside those seen in a sales log."""

import click

from service.cli.errors import with_flags
from service.cli.tables.traffic import columns_used, rows_skipped, zone_used
from service.cli.terminal import counted, figure, print_notes, print_table
from solver import Audit

_DAYS_SHOWN = 14


def print_audit(audit: Audit) -> None:
    unit = audit.time_unit
    click.echo(f"{audit.summary}\n")
    figures = (
        (f"profit per {unit}", audit.profit_rate, figure),
        (f"attempts per {unit}", audit.attempt_rate, figure),
        ("quotes accepted", audit.acceptance, "{:.1%}".format),
        ("sales evicted", audit.preemption_probability, "{:.2%}".format),
        (f"call length in {unit}s", audit.mean_duration, figure),
    )
    print_table(
        ["figure", "promised", "observed", "low", "high"],
        (
            (name, *(None if value is None else shown(value) for _, value in comparison))
            for name, comparison, shown in figures
        ),
    )
    if audit.findings:
        causes = ((each.cause, figure(each.cost), each.detail) for each in audit.findings)
        print_table(["cause", f"cost per {unit}", "what happened"], causes, left=(0, 2))
    days = audit.days[-_DAYS_SHOWN:]
    print_table(
        ["day", "attempts", "sales", "evictions", "profit"],
        ((day.date, day.attempts, day.sales, day.evictions, figure(day.profit)) for day in days),
    )
    notes = [
        f"{counted(audit.attempts, 'attempt')} in {figure(audit.duration)} {unit}s, from "
        f"{audit.start:%Y-%m-%d %H:%M} to {audit.end:%Y-%m-%d %H:%M}. Policy id: {audit.policy_id}",
        columns_used(audit.columns),
        zone_used(audit.log_timezone),
        *rows_skipped(audit),
    ]
    print_notes(notes, map(with_flags, audit.warnings))
