"""The ways in. They import the stages themselves, so that only reading a log pays for that."""

from typing import IO

from solver.errors import SolverError
from solver.records.log import CallLog
from solver.records.options import LogOptions


def read_log(data: bytes | IO[bytes], options: LogOptions | None = None) -> CallLog:
    """Read call records or a counter report: CSV, JSON lines or xlsx, bare or in a gzip or zip.

    An open file is streamed, not loaded. Rows that cannot be used are counted in `skipped`. A log
    that cannot be used raises `SolverError` with the code `invalid_log`, `ambiguous_log` or
    `limit_exceeded`.
    """
    from solver.records.stages import read

    log = read(data, options or LogOptions(), by=None)[""]
    if isinstance(log, SolverError):
        raise log
    return log


def read_logs(
    data: bytes | IO[bytes], by: str, options: LogOptions | None = None
) -> dict[str, CallLog | SolverError]:
    """A log for each value in the column `by`, or the reason why that value's rows make none.

    The file is parsed once. What is wrong with it as a whole is raised, as by `read_log`.
    """
    from solver.records.stages import read

    return read(data, options or LogOptions(), by)
