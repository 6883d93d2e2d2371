"""Reading an operator's records: bytes in, calls out."""

from solver.logs.log import CallLog, read_log
from solver.logs.options import LogOptions
from solver.logs.skipped import Skipped

__all__ = ["CallLog", "LogOptions", "Skipped", "read_log"]
