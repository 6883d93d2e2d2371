"""The command, and the fit of a single file."""

from pathlib import Path
from typing import Any, BinaryIO

import click

import solver
from service.cli import files
from service.cli.fitting import fleet
from service.cli.fitting.problems import NO_ZONE, has_live_fit, with_fit
from service.cli.flags import flags_of, read_flags
from service.cli.parsing import BadInput, examples, format_flag, log_file
from service.cli.tables.fits import print_fit
from service.cli.terminal import progress


@click.command(
    epilog=examples(
        "fit cell.json calls.csv --timezone Europe/Rome --into cell.json",
        "fit cells/ export.csv.gz --by cell_id",
    )
)
@click.argument("file", type=click.Path(exists=True, allow_dash=True, path_type=Path))
@log_file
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
    help="With --by, how many cells to fit at once.",
)
@format_flag()
@flags_of(solver.LogOptions)
def fit(
    file: Path,
    log: BinaryIO,
    into: Path | None,
    by: str | None,
    jobs: int | None,
    style: str,
    **flags: Any,
) -> None:
    """Fit prices to a call log, and score them on held-out periods.

    FILE gives the cell's channels, demand and costs, and LOG its primary calls. Prices follow the
    cell's clock, so --timezone is needed unless FILE names a zone.
    """
    options = read_flags(solver.LogOptions, flags)
    if by is not None:
        if into:
            raise BadInput("--by fits each file in place: leave out --into.")
        fleet.fit_folder(file, log, by, options, jobs, as_json=style == "json")
    elif file.is_dir():
        raise BadInput(f"{file} is a folder. Set --by to the log's column that names the cells.")
    elif jobs:
        raise BadInput("--jobs needs --by and a folder.")
    else:
        _fit_file(file, log, options, into, as_json=style == "json")


def _fit_file(
    path: Path, log: BinaryIO, options: solver.LogOptions, into: Path | None, *, as_json: bool
) -> None:
    with click.open_file(str(path), "rb") as file:
        fields = files.read_fields(file)
    # All that can be refused is refused before a long log is read.
    own_zone = solver.fitting_timezone(fields)
    if not (options.timezone or own_zone):
        raise BadInput(NO_ZONE)
    if into:
        files.check_replaceable(into)
    with progress("Reading the log"):
        calls = solver.read_log(
            log, options.model_copy(update={"timezone": options.timezone or own_zone})
        )
    with progress("Fitting") as done:
        result = solver.fit(fields, calls, done)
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
