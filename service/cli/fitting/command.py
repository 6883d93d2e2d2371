"""The command `spotband fit`, and the fit of a single file."""

from pathlib import Path
from typing import Any

import click

import solver
from service.cli import files
from service.cli.fitting.cells import Cell, in_zone
from service.cli.fitting.fleet import fit_folder
from service.cli.fitting.problems import NO_ZONE, has_live_fit, with_fit
from service.cli.fitting.workers import fit_cells, open_workers
from service.cli.flags import flags_of, read_flags
from service.cli.parsing import BadInput, examples, format_flag
from service.cli.tables.fits import print_fit
from service.cli.terminal import progress

_FILE_OR_FOLDER = click.Path(exists=True, allow_dash=True, path_type=Path)


@click.command(
    epilog=examples(
        "fit cell.json calls.csv --timezone Europe/Rome --into cell.json",
        "fit cells/ export.csv.gz --by cell_id",
        "fit cells/ logs/ --scheduler tcp://scheduler:8786",
    )
)
@click.argument("file", type=_FILE_OR_FOLDER)
@click.argument("log", type=_FILE_OR_FOLDER)
@click.option(
    "--into",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the problem with its fit here, ready to publish. It may be FILE itself.",
)
@click.option(
    "--by",
    metavar="COLUMN",
    help="FILE is a folder: fit each NAME.json in place, from the rows whose COLUMN is NAME.",
)
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    show_default="one a core",
    help="How many of a folder's cells to fit at once.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Fit on this Dask cluster. It needs the extra spotband[cluster].",
)
@format_flag()
@flags_of(solver.LogOptions)
def fit(
    file: Path,
    log: Path,
    into: Path | None,
    by: str | None,
    jobs: int | None,
    scheduler: str | None,
    style: str,
    **flags: Any,
) -> None:
    """Fit prices to a call log, and score them on held-out periods.

    FILE gives the cell's channels, demand and costs, and LOG its primary calls. Prices follow the
    cell's clock, so --timezone is needed unless FILE names a zone.

    If FILE is a folder, each NAME.json in it is fitted in place. LOG is then one export, which
    --by splits, or a folder with a file NAME.* for each cell.
    """
    options = read_flags(solver.LogOptions, flags)
    _check_shapes(file, [log], by)
    if by is not None or file.is_dir():
        if into:
            raise BadInput("A fleet's files are fitted in place: leave out --into.")
        with open_workers(scheduler, jobs) as workers:
            report = fit_folder(file, log, by or "", options, workers)
        report.show(as_json=style == "json")
        report.raise_errors()
    elif jobs:
        raise BadInput("--jobs needs a folder of problem files.")
    else:
        _fit_file(file, log, options, into, scheduler, as_json=style == "json")


def _check_shapes(file: Path, logs: list[Path], by: str | None) -> None:
    """Refuse files and folders that do not go together."""
    exports = [log for log in logs if not log.is_dir()]
    folders = [log for log in logs if log.is_dir()]
    if [file, *logs].count(Path("-")) > 1:
        raise BadInput("Only one file can come from standard input.")
    if by is None and file.is_dir() and exports:
        raise BadInput(
            f"{file} is a folder. Set --by to the column of {exports[0]} that names the cells, "
            "or give a folder with a file for each cell."
        )
    if by is None and not file.is_dir() and folders:
        raise BadInput(
            f"{folders[0]} is a folder. Give this cell's file in it, or a folder of problem files."
        )
    if by is not None and not exports:
        raise BadInput(f"{folders[0]} has a file for each cell: leave out --by.")


def _fit_file(
    path: Path,
    log: Path,
    options: solver.LogOptions,
    into: Path | None,
    scheduler: str | None,
    *,
    as_json: bool,
) -> None:
    with click.open_file(str(path), "rb") as file:
        fields = files.read_fields(file)
    # All that can be refused is refused before a long log is read.
    options = in_zone(options, solver.fitting_timezone(fields))
    if not options.timezone:
        raise BadInput(NO_ZONE)
    if into:
        files.check_replaceable(into)
    with click.open_file(str(log), "rb") as file, progress("Reading the log"):
        calls = solver.read_log(file, options)
    result = _fitted(Cell(path.stem, fields, options, calls), scheduler)
    if into:
        files.write_fields(into, with_fit(fields, result.policy.problem))
    if as_json:
        click.echo(result.model_dump_json())
    else:
        print_fit(result, refit=has_live_fit(fields))
    if into:
        click.echo(f"Wrote the fit into {into}.", err=True)
    elif not as_json:
        click.echo("Nothing was written: --into FILE keeps these prices.", err=True)


def _fitted(cell: Cell, scheduler: str | None) -> solver.Fit:
    with progress("Fitting") as done:
        if scheduler is None:
            return cell.fit(done)
        with open_workers(scheduler, jobs=1) as workers:
            _, outcome = next(fit_cells(iter([cell]), workers))
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
