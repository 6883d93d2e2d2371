"""Time reading a log against pandas, and check that unused columns take little memory."""

import gzip
import io
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import Report, seconds, shown
from solver import LogOptions, read_log, read_sales

_MEMORY_PROBE = """
import sys, solver.records.stages
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
data = sys.stdin.buffer.read()
before = peak()
solver.read_log(data)
print(peak() - before)
"""


def synthetic_log(rows: int) -> bytes:
    """Return a CSV log of Poisson calls, five seconds apart on average, with local start times."""
    random = np.random.default_rng(0)
    elapsed = random.exponential(5, rows).cumsum().astype("timedelta64[s]")
    starts = np.datetime_as_string(np.datetime64("2024-04-01") + elapsed)
    lengths = random.exponential(120, rows)
    lines = (f"{start},{length:.1f}\n" for start, length in zip(starts, lengths, strict=True))
    return ("start,duration\n" + "".join(lines)).encode()


def synthetic_sales(rows: int) -> bytes:
    """Return a CSV sales log with an attempt for each call of `synthetic_log`. Two in five buy."""
    random = np.random.default_rng(1)
    calls = (line.split(",") for line in synthetic_log(rows).decode().splitlines()[1:])
    quotes = zip(calls, random.integers(1, 100, rows) / 10, random.random(rows) < 0.4, strict=True)
    lines = (
        f"{time},{price},true,{length},false\n" if paid else f"{time},{price},false,,\n"
        for (time, length), price, paid in quotes
    )
    return ("time,price,accepted,duration,evicted\n" + "".join(lines)).encode()


def with_pandas(log: bytes) -> None:
    pd.to_datetime(pd.read_csv(io.BytesIO(log))["start"])


def megabytes_to_read(log: bytes) -> float:
    """Return the megabytes that reading `log`, gzipped, adds to peak memory. Linux only."""
    packed = gzip.compress(log, compresslevel=1)
    return float(subprocess.check_output([sys.executable, "-c", _MEMORY_PROBE], input=packed))


def run(report: Report) -> None:
    options = LogOptions(timezone="Europe/Rome")
    log = synthetic_log(1_000_000)
    small, large = (
        seconds(partial(read_log, each, options)) for each in (synthetic_log(100_000), log)
    )
    detail = f"{shown(small)} to {shown(large)}"
    report.check("growth from 100,000 to 1,000,000 rows", large / small, detail, most=12)

    yardstick = seconds(partial(with_pandas, log))
    detail = f"{shown(large)} against {shown(yardstick)}"
    report.check("1,000,000 rows, over pandas' time", large / yardstick, detail, most=3)

    sales = seconds(partial(read_sales, synthetic_sales(1_000_000), options))
    detail = f"{shown(sales)} against {shown(large)}"
    report.check("1,000,000 attempts, over as many calls", sales / large, detail, most=2)

    wide = log.replace(b"\n", b"," + b"x" * 375 + b"\n")
    plain, padded = megabytes_to_read(log), megabytes_to_read(wide)
    detail = f"{plain:.0f} MB for {len(log) >> 20} MB, and {padded:.0f} MB for {len(wide) >> 20} MB"
    report.check(
        "memory for the same calls in 16 times the bytes", padded / plain, detail, most=1.5
    )
