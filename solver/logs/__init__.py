"""Reading an operator's records: bytes in, calls out. `stages` shows the way through."""

from solver.logs.log import CallLog, Counters
from solver.logs.options import LogOptions
from solver.logs.reading import read_log, read_logs
from solver.logs.skipped import Skipped

__all__ = ["CallLog", "Counters", "LogOptions", "Skipped", "read_log", "read_logs"]
