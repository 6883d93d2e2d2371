"""The `spotband fit` command: check its arguments, then fit one file or a folder of files."""

from pathlib import Path
from typing import Any

import click

import solver
from service.cli.fitting.fleet import fit_folder
from service.cli.fitting.single import fit_file
from service.cli.fitting.workers import open_workers
from service.cli.flags import flags_of, read_flags
from service.cli.parsing import BadInput, examples, format_flag

_FILE_OR_FOLDER = click.Path(exists=True, allow_dash=True, path_type=Path)


@click.command(
    epilog=examples(
        "fit cell.json calls.csv --timezone Europe/Rome --into cell.json",
        "fit cell.json calls.csv --sales sales.csv --into cell.json",
        "fit cells/ export.csv.gz --by cell_id",
        "fit cells/ logs/ --scheduler tcp://scheduler:8786",
    )
)
@click.argument("file", type=_FILE_OR_FOLDER)
@click.argument("log", type=_FILE_OR_FOLDER)
@click.option(
    "--sales",
    type=_FILE_OR_FOLDER,
    help="Learn the secondaries from this log of their attempts. FILE then needs no demand.",
)
@click.option(
    "--into",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the problem with its fit here, ready to publish. It may be FILE itself.",
)
@click.option(
    "--force",
    is_flag=True,
    help="Write the fit even if it earns less than the earlier one, or would be held back.",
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
    sales: Path | None,
    into: Path | None,
    force: bool,
    by: str | None,
    jobs: int | None,
    scheduler: str | None,
    style: str,
    **flags: Any,
) -> None:
    """Fit prices to a call log, and score them on held-out periods.

    FILE gives the cell's channels, demand and costs, and LOG its primary calls. Prices can vary
    with the cell's local time, so --timezone is needed unless FILE names a zone.

    If FILE is a folder, each NAME.json in it is fitted, and the fit is saved in that file. LOG and
    --sales are then each either one file for all cells, in which the column --by names the cell,
    or a folder with a file NAME.* for each cell.
    """
    options = read_flags(solver.LogOptions, flags)
    _check_shapes(file, [log, sales] if sales else [log], by)
    if by is not None or file.is_dir():
        if into:
            raise BadInput("A fleet's files are fitted in place: leave out --into.")
        with open_workers(scheduler, jobs) as workers:
            report = fit_folder(file, log, sales, by, options, workers, force=force)
        report.show(as_json=style == "json")
    elif jobs:
        raise BadInput("--jobs needs a folder of problem files.")
    else:
        fit_file(file, log, sales, options, into, scheduler, force=force, as_json=style == "json")


def _check_shapes(file: Path, logs: list[Path], by: str | None) -> None:
    """Raise BadInput if the mix of files, folders, standard input and --by is invalid."""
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
