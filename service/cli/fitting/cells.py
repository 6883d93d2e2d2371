"""One cell's fit, as a job that needs no file and so can run anywhere."""

from collections.abc import Callable
from dataclasses import dataclass

import solver
from service.cli.errors import FAULTS, faults_in
from service.cli.fitting.problems import Fields
from service.cli.parsing import BadInput


@dataclass(frozen=True)
class Cell:
    """A log that is still bytes is read where the cell is fitted, with `options`."""

    name: str
    fields: Fields
    options: solver.LogOptions
    log: solver.CallLog | bytes

    def fit(self, progress: Callable[[float], None] = lambda done: None) -> solver.Fit:
        log = self.log
        if isinstance(log, bytes):
            log = solver.read_log(log, self.options)
        return solver.fit(self.fields, log, progress)


Outcome = solver.Fit | Exception


def fit_cell(cell: Cell) -> Outcome:
    """What a worker runs. Bad input is an answer, in a form that can be sent back."""
    try:
        return cell.fit()
    except FAULTS as error:
        return BadInput("; ".join(faults_in(error)))


def in_zone(options: solver.LogOptions, own_zone: str | None) -> solver.LogOptions:
    """The options for reading a cell's logs: --timezone overrides the zone in its file."""
    return options.model_copy(update={"timezone": options.timezone or own_zone})
