"""`fit FOLDER LOG --by COLUMN`: one reading of the log, and a fit for each file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import click

import solver
from service.cli import files
from service.cli.errors import FAULTS, explain
from service.cli.files import problem_files, read_all
from service.cli.fitting.cells import Outcome, fit_cells
from service.cli.fitting.problems import NO_ZONE, Fields
from service.cli.parsing import BadInput
from service.cli.tables.fits import print_fleet
from service.cli.terminal import counted, plain, print_notes, progress, some_of


def fit_folder(
    folder: Path,
    log: BinaryIO,
    by: str,
    options: solver.LogOptions,
    jobs: int | None,
    *,
    as_json: bool,
) -> None:
    paths = problem_files([folder])
    checked = read_all(paths, lambda fields: (fields, solver.fitting_timezone(fields)))
    zones = {zone for _, zone in checked.values()}
    if not options.timezone and len(zones) == 1:
        if zones == {None}:
            raise BadInput(NO_ZONE)
        options = options.model_copy(update={"timezone": zones.pop()})
    with progress("Reading the log"):
        logs = solver.read_logs(log, by, options)
    if not paths.keys() & logs.keys():
        raise BadInput(
            plain(
                f"No file in {folder} is named for a cell of the log: {some_of(sorted(logs), 5)}."
            )
        )

    entries, cells = {}, {}
    for name in paths.keys() & logs.keys():
        if isinstance(calls := logs[name], solver.SolverError):
            entries[name] = _entry(name, Outcome("failed", error=explain(calls)))
        else:
            cells[name] = checked[name][0], calls
    with progress(f"Fitting {counted(len(cells), 'cell')}") as done:
        for number, (name, outcome) in enumerate(fit_cells(cells, jobs), 1):
            entries[name] = _entry(name, _written(outcome, paths[name], cells[name][0]))
            done(number / len(cells))

    report = {
        "cells": [entries[name] for name in sorted(entries)],
        "cells_without_file": sorted(logs.keys() - paths.keys()),
        "files_without_calls": sorted(paths.keys() - logs.keys()),
    }
    if as_json:
        click.echo(json.dumps(report))
    else:
        print_fleet(report)
    _fail_if_any(entries)


def _written(outcome: Outcome, path: Path, fitted_from: Fields) -> Outcome:
    try:
        if outcome.fields:
            if files.fields_at(path) != fitted_from:
                raise BadInput(f"{path} was edited during the fit, and is left as it is.")
            files.write_fields(path, outcome.fields)
    except FAULTS as error:
        return Outcome("failed", error=explain(error))
    return outcome


def _entry(name: str, outcome: Outcome) -> dict[str, Any]:
    return {"name": name, "status": outcome.status, "error": outcome.error, "fit": outcome.answer}


def _fail_if_any(entries: Mapping[str, Mapping[str, Any]]) -> None:
    if errors := [f"{name}: {e['error']}" for name, e in sorted(entries.items()) if e["error"]]:
        print_notes(errors, err=True)
        raise click.ClickException(f"{counted(len(errors), 'cell')} could not be fitted.")
