"""Collect and print the outcome of each cell in a folder's fit, and set the exit status."""

import json
from collections import Counter, defaultdict
from typing import Any

import click

import solver
from service.cli.errors import FAULTS, explain
from service.cli.fitting.cells import WorkersUnusable
from service.cli.fitting.problems import Status
from service.cli.tables.fits import print_fleet
from service.cli.terminal import counted, print_notes, some_of

_ENDINGS = {"failed": "could not be fitted.", "held": "held back: --force writes such fits."}


class Report:
    """The outcomes of a folder's fits, with one entry for each cell.

    `unmatched` maps each kind of mismatch between logs and problem files, such as
    "files_without_calls", to the names of the cells concerned.
    """

    def __init__(self, unmatched: dict[str, list[str]]) -> None:
        self.entries: dict[str, str] = {}  # as JSON, which takes far less memory than dicts
        self._unmatched = unmatched
        self._errors: dict[str, list[str]] = defaultdict(list)  # cell names by error message
        self._counts: Counter[str] = Counter()

    def add(self, name: str, status: Status, fit: solver.Fit) -> None:
        answer = {"policy_id": fit.policy.id, **fit.model_dump(mode="json", exclude={"policy"})}
        self._add(name, status, fit.advice_reason if status == "held" else None, answer)

    def add_failure(self, name: str, error: Exception) -> None:
        expected = isinstance(error, (*FAULTS, WorkersUnusable))
        self._add(name, "failed", explain(error) if expected else repr(error), None)

    def _add(self, name: str, status: Status, error: str | None, fit: Any) -> None:
        entry = {"name": name, "status": status, "error": error, "fit": fit}
        self.entries[name] = json.dumps(entry)
        self._counts[status] += 1
        if error:
            self._errors[error].append(name)

    def show(self, *, as_json: bool) -> None:
        """Print the report, then raise ClickException if any cell's status is failed or held.

        Held means that the fit was not saved, as its log is wildly unlike the one last fitted.
        """
        entries = [self.entries[name] for name in sorted(self.entries)]
        if as_json:
            click.echo(f'{{"cells": [{", ".join(entries)}], {json.dumps(self._unmatched)[1:]}')
        else:
            print_fleet({"cells": map(json.loads, entries), **self._unmatched})
        lines = (f"{some_of(sorted(names))}: {error}" for error, names in self._errors.items())
        print_notes(sorted(lines), err=True)
        if counts := [(self._counts[s], words) for s, words in _ENDINGS.items() if self._counts[s]]:
            raise click.ClickException(" ".join(f"{counted(n, 'cell')} {w}" for n, w in counts))
