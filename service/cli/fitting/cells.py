"""One cell's fit, as a job that needs no file and so can run anywhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import click

import solver
from service.cli.errors import FAULTS, explain, faults_in
from service.cli.fitting.problems import Fields
from service.cli.parsing import BadInput


@dataclass(frozen=True)
class Cell:
    """All that one fit needs. A log that is still bytes is read by the worker, with `options`."""

    name: str
    fields: Fields
    options: solver.LogOptions
    log: solver.CallLog | bytes
    sales: solver.SalesLog | bytes | None = None
    current: solver.Policy | None = None  # the prices to beat, if not those of `fields`

    def fit(self, progress: Callable[[float], None] = lambda done: None) -> solver.Fit:
        log, sales = self.log, self.sales
        if isinstance(log, bytes):
            log = solver.read_log(log, self.options)
        if isinstance(sales, bytes):
            with naming_sales():
                sales = solver.read_sales(sales, self.options)
        return solver.fit(self.fields, log, progress, current=self.current, sales=sales)


Outcome = solver.Fit | Exception


class WorkersUnusable(click.ClickException):
    """No more cells can be fitted, through no fault of any cell."""


def fit_cell(cell: Cell) -> Outcome:
    """What a worker runs. Bad input is an answer, in a form that can be sent back."""
    try:
        return cell.fit()
    except FAULTS as error:
        return BadInput("; ".join(faults_in(error)))


@contextmanager
def naming_sales() -> Iterator[None]:
    """Mark errors as being about the sales, since a reader calls either file "the log"."""
    try:
        yield
    except (solver.SolverError, BadInput) as error:
        raise BadInput(f"--sales: {explain(error)}") from None


def in_zone(options: solver.LogOptions, own_zone: str | None) -> solver.LogOptions:
    """The options for reading a cell's logs: --timezone overrides the zone in its file."""
    return options.model_copy(update={"timezone": options.timezone or own_zone})
