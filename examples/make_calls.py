"""Print a made-up call log: python make_calls.py FIRST_WEEK LAST_WEEK > calls.csv

An office district's cell: busy on working days, in bursts, and busier on some days than on others.
Week 1 begins on Monday 6 April 2026, and a week always has the same calls.
"""

import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta

FIRST_MONDAY = datetime(2026, 4, 6)
# Groups of calls an hour on a working day, from midnight.
GROUPS = [0.4] * 7 + [2, 6, 9, 10, 9, 5, 6, 9, 9, 7, 4, 2, 1] + [0.6] * 4


def calls(first_week: int, last_week: int) -> Iterator[tuple[datetime, int]]:
    """Yield each call's start on the local clock, and its length in seconds."""
    for day in range(7 * (first_week - 1), 7 * last_week):
        chance = random.Random(day)
        busyness = chance.uniform(0.7, 1.3) * (1 if day % 7 < 5 else 0.15)
        for hour, groups in enumerate(GROUPS):
            minute = 0.0
            while (minute := minute + 60 * chance.expovariate(busyness * groups)) < 60:
                for _ in range(chance.choice([1, 1, 2, 4])):
                    minutes = 60 * hour + minute + chance.uniform(0, 5)
                    start = FIRST_MONDAY + timedelta(days=day, minutes=minutes)
                    yield start, round(chance.uniform(600, 4200))


def call_log(first_week: int, last_week: int) -> str:
    rows = (f"{start:%F %T},{seconds}\n" for start, seconds in calls(first_week, last_week))
    return "start,duration\n" + "".join(rows)


if __name__ == "__main__":
    print(call_log(*map(int, sys.argv[1:])), end="")
