"""`spotband fit FILE LOG`: fit one problem file, print the result, and save it if asked."""

from pathlib import Path

import click

import solver
from service.cli import files
from service.cli.fitting.cells import CellJob, naming_sales
from service.cli.fitting.logs import read_at
from service.cli.fitting.problems import (
    NO_ZONE,
    fit_to_beat,
    fitted_problem,
    save,
)
from service.cli.fitting.workers import fit_cells, open_workers
from service.cli.parsing import BadInput
from service.cli.tables.fits import print_fit
from service.cli.terminal import progress
from service.traffic.jobs import with_default_zone

_FORCE = "--force writes the new fit all the same."


def fit_file(
    path: Path,
    log: Path,
    sales: Path | None,
    options: solver.LogOptions,
    into: Path | None,
    scheduler: str | None,
    *,
    force: bool,
    as_json: bool,
) -> None:
    with click.open_file(str(path), "rb") as file:
        fields = files.read_fields(file)
    # All that can be refused is refused before a long log is read.
    options = with_default_zone(options, solver.fitting_timezone(fields, with_sales=bool(sales)))
    if not options.timezone:
        raise BadInput(NO_ZONE)
    if into:
        files.check_replaceable(into)
    found = files.fields_before_writing(into) if into else {}
    earlier = fit_to_beat(found, fields)
    current = solver.solve(earlier) if earlier else None

    with naming_sales():
        attempts = read_at(sales, solver.read_sales, options) if sales else None
    calls = read_at(log, solver.read_log, options)
    result = _fitted(CellJob(path.stem, fields, options, calls, attempts, current), scheduler)
    status = into and save(result, fields, into, found, force=force)
    if as_json:
        click.echo(result.model_dump_json())
    else:
        print_fit(result, refit=bool(current or fitted_problem(fields)))

    if status == "held":
        raise click.ClickException(f"{into} was not written. {result.advice_reason} {_FORCE}")
    if status == "kept":
        click.echo(f"{into} keeps its earlier fit. {result.advice_reason} {_FORCE}", err=True)
    elif into:
        click.echo(f"Wrote the fit into {into}.", err=True)
    elif not as_json:
        click.echo("Nothing was written: --into FILE keeps these prices.", err=True)


def _fitted(cell: CellJob, scheduler: str | None) -> solver.Fit:
    with progress("Fitting") as done:
        if scheduler is None:
            return cell.fit(done)
        with open_workers(scheduler, jobs=1) as workers:
            _, outcome = next(fit_cells(iter([cell]), workers))
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
