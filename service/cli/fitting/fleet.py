"""`fit FOLDER LOGS`: a fit for each file, written as soon as it is done.

A cell's file and logs are loaded only when its turn comes, so memory does not grow with the fleet.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

import solver
from service.cli import files
from service.cli.errors import FAULTS, explain
from service.cli.fitting.cells import Cell, Outcome, in_zone
from service.cli.fitting.logs import logs_at
from service.cli.fitting.problems import NO_ZONE, beats_current, has_live_fit, with_fit
from service.cli.fitting.workers import Workers, WorkersUnusable, fit_cells
from service.cli.parsing import BadInput
from service.cli.tables.fits import print_fleet
from service.cli.terminal import counted, print_notes, progress, some_of


class Report:
    """What became of each cell. Entries are kept as JSON, which is a fifth of their size."""

    def __init__(self) -> None:
        self.entries: dict[str, str] = {}
        self.unmatched: dict[str, list[str]] = {}
        self._errors: dict[str, str] = {}

    def add(self, name: str, status: str, fit: solver.Fit | None, error: str | None) -> None:
        entry: dict[str, Any] = {"name": name, "status": status, "error": error, "fit": None}
        if fit:
            answer = fit.model_dump(mode="json", exclude={"policy"})
            entry["fit"] = {"policy_id": fit.policy.id, **answer}
        self.entries[name] = json.dumps(entry)
        if error:
            self._errors[name] = error

    def add_failure(self, name: str, error: Exception) -> None:
        expected = isinstance(error, (*FAULTS, WorkersUnusable))
        self.add(name, "failed", None, explain(error) if expected else repr(error))

    def show(self, *, as_json: bool) -> None:
        entries = [self.entries[name] for name in sorted(self.entries)]
        if as_json:
            click.echo(f'{{"cells": [{", ".join(entries)}], {json.dumps(self.unmatched)[1:]}')
        else:
            print_fleet({"cells": list(map(json.loads, entries)), **self.unmatched})

    def raise_errors(self) -> None:
        names = defaultdict(list)
        for name, error in sorted(self._errors.items()):
            names[error].append(name)
        if names:
            print_notes((f"{some_of(each)}: {error}" for error, each in names.items()), err=True)
            raise click.ClickException(f"{counted(len(self._errors), 'cell')} could not be fitted.")


def fit_folder(
    folder: Path, log: Path, by: str, options: solver.LogOptions, workers: Workers
) -> Report:
    paths = files.problem_files([folder])
    zones = set(files.read_all(paths, solver.fitting_timezone).values())
    if not options.timezone and zones == {None}:
        raise BadInput(NO_ZONE)
    # With several zones, an export's times stay as written until each fit places its own.
    shared = in_zone(options, zones.pop() if len(zones) == 1 else None)
    logs = logs_at(log, paths, partial(solver.read_logs, by=by, options=shared), "log")

    report = Report()
    report.unmatched = {
        "cells_without_file": sorted(logs.names - paths.keys()),
        "files_without_calls": sorted(paths.keys() - logs.names),
    }
    # The largest go first, so that none is left to run alone at the end.
    names = sorted((name for name in paths if name in logs.names), key=logs.size, reverse=True)

    def cells() -> Iterator[Cell]:
        for name in names:
            try:
                fields = files.fields_at(paths[name])
                own = in_zone(options, solver.fitting_timezone(fields))
                yield Cell(name, fields, own, logs.load(name))
            except FAULTS as error:
                report.add_failure(name, error)

    try:
        with progress(f"Fitting {counted(len(names), 'cell')}") as done:
            for cell, outcome in fit_cells(cells(), workers):
                _settle(cell, outcome, paths, report)
                done(len(report.entries) / len(names))
    except WorkersUnusable as error:
        for name in set(names) - report.entries.keys():
            report.add_failure(name, error)
    return report


def _settle(cell: Cell, outcome: Outcome, paths: Mapping[str, Path], report: Report) -> None:
    path = paths[cell.name]
    if isinstance(outcome, Exception):
        report.add_failure(cell.name, outcome)
    elif has_live_fit(cell.fields) and not beats_current(outcome, cell.fields):
        report.add(cell.name, "kept", outcome, None)
    else:
        try:
            if files.fields_at(path) != cell.fields:
                raise BadInput(f"{path} was edited during the fit, and is left as it is.")
            files.write_fields(path, with_fit(cell.fields, outcome.policy.problem))
            report.add(cell.name, "fitted", outcome, None)
        except FAULTS as error:
            report.add_failure(cell.name, error)
