"""`spotband audit`: compare what a problem's prices promised with what a sales log shows."""

from typing import Any, BinaryIO

import click

import solver
from service.cli import files
from service.cli.flags import flags_of, read_flags
from service.cli.parsing import examples, format_flag, problem_file
from service.cli.tables.audits import print_audit
from service.cli.terminal import progress
from service.traffic.jobs import on_clock_of


@click.command(epilog=examples("audit cell.json sales.csv"))
@problem_file
@click.argument("sales", type=click.File("rb"))
@format_flag()
@flags_of(solver.LogOptions)
def audit(file: BinaryIO, sales: BinaryIO, style: str, **flags: Any) -> None:
    """Check a problem's predicted results against a sales log.

    Compares the profit, sales and evictions predicted for FILE, a problem in JSON, with those in
    SALES, which has a row for each secondary attempt: time,price,accepted,duration,evicted.

    If the prices vary by time of day, times with no UTC offset are read in the problem's time zone,
    unless you give --timezone.
    """
    options = read_flags(solver.LogOptions, flags)
    policy = solver.solve(files.read_problem(file))
    with progress("Auditing"):
        result = solver.audit(policy, solver.read_sales(sales, on_clock_of(policy, options)))
    if style == "json":
        click.echo(result.model_dump_json())
    else:
        print_audit(result)
