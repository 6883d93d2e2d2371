"""Reading a call log takes time in proportion to its rows: python -m benchmarks.logs"""

import sys
from time import perf_counter

import numpy as np

from solver.traffic import LogOptions, read_log

SMALL, LARGE = 100_000, 1_000_000
TARGET_RATIO = 12
REPEATS = 3


def synthetic_log(rows: int) -> bytes:
    """Poisson calls, one every five seconds, with a local start time and a length."""
    random = np.random.default_rng(0)
    elapsed = random.exponential(5, rows).cumsum().astype("timedelta64[s]")
    starts = np.datetime_as_string(np.datetime64("2024-04-01") + elapsed)
    lengths = random.exponential(120, rows)
    lines = (f"{start},{length:.1f}\n" for start, length in zip(starts, lengths, strict=True))
    return ("start,duration\n" + "".join(lines)).encode()


def seconds_to_read(rows: int) -> float:
    data, options = synthetic_log(rows), LogOptions(timezone="Europe/Rome")
    timings = []
    for _ in range(REPEATS):
        began = perf_counter()
        log = read_log(data, options)
        timings.append(perf_counter() - began)
        assert len(log.starts) == rows
    return min(timings)


def main() -> int:
    small, large = seconds_to_read(SMALL), seconds_to_read(LARGE)
    met = large / small <= TARGET_RATIO
    print(f"{SMALL:>9,} rows  {small:6.2f} s")
    print(f"{LARGE:>9,} rows  {large:6.2f} s")
    print(f"ratio {large / small:.1f}, target at most {TARGET_RATIO}: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
