"""Reading a call log takes time in proportion to its rows."""

from functools import partial

import numpy as np

from benchmarks.measure import Report, seconds, shown
from solver import LogOptions, read_log


def synthetic_log(rows: int) -> bytes:
    """Poisson calls, one every five seconds, with a local start time and a length."""
    random = np.random.default_rng(0)
    elapsed = random.exponential(5, rows).cumsum().astype("timedelta64[s]")
    starts = np.datetime_as_string(np.datetime64("2024-04-01") + elapsed)
    lengths = random.exponential(120, rows)
    lines = (f"{start},{length:.1f}\n" for start, length in zip(starts, lengths, strict=True))
    return ("start,duration\n" + "".join(lines)).encode()


def run(report: Report) -> None:
    options = LogOptions(timezone="Europe/Rome")
    small, large = (
        seconds(partial(read_log, synthetic_log(rows), options)) for rows in (100_000, 1_000_000)
    )
    detail = f"{shown(small)} to {shown(large)}"
    report.check("growth from 100,000 to 1,000,000 rows", large / small, detail, most=12)
