"""`spotband fit FOLDER LOGS`: fit each problem file of a folder, saving each fit when it ends.

To save memory, a cell's problem and its own log files are held only while that cell is being
fitted. A single log file that covers all the cells is read whole at the start.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import solver
from service.cli import files
from service.cli.errors import FAULTS
from service.cli.fitting.cells import CellJob, Outcome, WorkersUnusable, naming_sales
from service.cli.fitting.logs import logs_at
from service.cli.fitting.problems import NO_ZONE, save
from service.cli.fitting.report import Report
from service.cli.fitting.workers import Workers, fit_cells
from service.cli.parsing import BadInput
from service.cli.terminal import counted, progress
from service.traffic.jobs import with_default_zone


def fit_folder(
    folder: Path,
    log: Path,
    sales: Path | None,
    by: str | None,
    options: solver.LogOptions,
    workers: Workers,
    *,
    force: bool,
) -> Report:
    paths = files.problem_files([folder])
    zones = files.read_all(paths, partial(solver.fitting_timezone, with_sales=bool(sales)))
    one_zone, *other_zones = set(zones.values())
    if not (options.timezone or one_zone or other_zones):
        raise BadInput(NO_ZONE)
    # If the cells' zones differ, a shared log's times stay as written; each fit applies its zone.
    shared = with_default_zone(options, None if other_zones else one_zone)
    with naming_sales():
        sold = logs_at(sales, paths, solver.read_sales_logs, by, shared) if sales else None
    calls = logs_at(log, paths, solver.read_logs, by, shared)
    report = Report(
        {
            "cells_without_file": sorted(calls.names - paths.keys()),
            "files_without_calls": sorted(paths.keys() - calls.names),
            "sales_without_file": sorted(sold.names - paths.keys()) if sold else [],
            "files_without_sales": sorted(paths.keys() - sold.names) if sold else [],
        }
    )
    # The largest go first, so that none is left to run alone at the end.
    names = sorted((name for name in paths if name in calls.names), key=calls.size, reverse=True)

    def cells() -> Iterator[CellJob]:
        for name in names:
            try:
                fields = files.fields_at(paths[name])
                with naming_sales():
                    attempts = sold.load(name) if sold and name in sold.names else None
                if attempts is None and fields.get("demand") is None:
                    raise BadInput("It has no sales to learn from, and its file has no demand.")
                own_options = with_default_zone(options, zones[name])
                yield CellJob(name, fields, own_options, calls.load(name), attempts)
            except FAULTS as error:
                report.add_failure(name, error)

    try:
        with progress(f"Fitting {counted(len(names), 'cell')}") as done:
            for cell, outcome in fit_cells(cells(), workers):
                _settle(cell, outcome, paths[cell.name], report, force=force)
                done(len(report.entries) / len(names))
    except WorkersUnusable as error:
        for name in set(names) - report.entries.keys():
            report.add_failure(name, error)
    return report


def _settle(cell: CellJob, outcome: Outcome, path: Path, report: Report, *, force: bool) -> None:
    """Save a cell's fit to `path` unless advised against, and record the outcome in `report`."""
    if isinstance(outcome, Exception):
        report.add_failure(cell.name, outcome)
        return
    try:
        report.add(cell.name, save(outcome, cell.fields, path, cell.fields, force=force), outcome)
    except FAULTS as error:
        report.add_failure(cell.name, error)
