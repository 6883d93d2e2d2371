"""The public functions that read call logs and sales logs.

Each imports `stages` when called, so a program that reads no log does not pay for that import.
"""

from typing import IO, TypeVar

from solver.errors import SolverError
from solver.records.log import CallLog, SalesLog
from solver.records.options import LogOptions

Log = TypeVar("Log")


def read_log(data: bytes | IO[bytes], options: LogOptions | None = None) -> CallLog:
    """Read calls or a counter report: CSV, JSON lines, Parquet or xlsx, bare or in a gzip or zip.

    An open file is streamed, not loaded. Rows that cannot be used are counted in `skipped`. A log
    that cannot be used raises `SolverError` with the code `invalid_log`, `ambiguous_log` or
    `limit_exceeded`.
    """
    from solver.records.stages import call_logs

    return _only(call_logs(data, options or LogOptions(), by=None))


def read_logs(
    data: bytes | IO[bytes], by: str, options: LogOptions | None = None
) -> dict[str, CallLog | SolverError]:
    """Read a file as one call log for each value in the column `by`.

    A value whose rows make no usable log maps to its error. The file is parsed once, and a fault in
    the file as a whole is raised, as by `read_log`.
    """
    from solver.records.stages import call_logs

    return call_logs(data, options or LogOptions(), by)


def read_sales(source: bytes | IO[bytes], options: LogOptions | None = None) -> SalesLog:
    """Read a sales log, accepting the same file formats and raising the same errors as `read_log`.

    Its columns have fixed names, so the options that name a call log's columns do not apply.
    """
    from solver.records.stages import sales_logs

    return _only(sales_logs(source, options or LogOptions(), by=None))


def read_sales_logs(
    source: bytes | IO[bytes], by: str, options: LogOptions | None = None
) -> dict[str, SalesLog | SolverError]:
    """Read a file as one sales log for each value in the column `by`; see `read_logs`."""
    from solver.records.stages import sales_logs

    return sales_logs(source, options or LogOptions(), by)


def _only(logs: dict[str, Log | SolverError]) -> Log:
    if isinstance(log := logs[""], SolverError):
        raise log
    return log
