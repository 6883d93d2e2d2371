"""The job of fitting one cell. It reads no files, so it can run in any process or on any host."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import click

import solver
from service.cli.errors import FAULTS, explain, faults_in
from service.cli.fitting.problems import Fields
from service.cli.parsing import BadInput


@dataclass(frozen=True)
class CellJob:
    """The inputs of one cell's fit: its problem's fields, its call log and any sales log.

    A log given as a file's raw bytes is parsed by `fit`, using `options`.
    """

    name: str
    fields: Fields
    options: solver.LogOptions
    log: solver.CallLog | bytes
    sales: solver.SalesLog | bytes | None = None
    current: solver.Policy | None = None  # the baseline policy; None takes it from `fields`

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
    """The workers cannot fit any more cells, for a reason such as a lost Dask scheduler."""


def fit_cell(cell: CellJob) -> Outcome:
    """Fit one cell in a worker, and return the fit or the error that bad input caused.

    The error is returned as a BadInput, which can be pickled and sent back.
    """
    try:
        return cell.fit()
    except FAULTS as error:
        return BadInput("; ".join(faults_in(error)))


@contextmanager
def naming_sales() -> Iterator[None]:
    """Re-raise input errors from the block with "--sales: " before their message.

    The log readers call both a call log and a sales log "the log", which would be ambiguous.
    """
    try:
        yield
    except (solver.SolverError, BadInput) as error:
        raise BadInput(f"--sales: {explain(error)}") from None
