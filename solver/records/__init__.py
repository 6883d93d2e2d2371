"""Reading an operator's records: a file in, and calls, a counter report or sales out.

`log` holds what comes out, and `stages` shows the way through the packages that make it.
"""

from solver.records.log import CallLog, Counters, LogTimezone, SalesLog, Skipped
from solver.records.options import LogOptions
from solver.records.reading import read_log, read_logs, read_sales, read_sales_logs

__all__ = [
    "CallLog",
    "Counters",
    "LogOptions",
    "LogTimezone",
    "SalesLog",
    "Skipped",
    "read_log",
    "read_logs",
    "read_sales",
    "read_sales_logs",
]
