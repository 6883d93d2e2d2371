"""Read an operator's files into a call log, a counter report or a sales log.

Start at `reading`, which has the entry points. `log` defines the results, and `stages` runs the
subpackages in order.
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
