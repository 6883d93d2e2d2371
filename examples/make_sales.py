"""Sell to made-up callers on a live market, and print the sales log.

    python make_sales.py MARKET FIRST_WEEK LAST_WEEK > sales.csv

The primaries are those of make_calls.py. Half of the callers would pay 2 or more. It asks the
server at SPOTBAND_URL for a quote on every attempt, as a broker does, and records what came of it.
"""

import os
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import httpx
from make_calls import FIRST_MONDAY, calls

ZONE, CHANNELS = ZoneInfo("Europe/Rome"), 20
COLUMNS = ("time", "price", "accepted", "duration", "evicted", "revision")


def connect(url: str | None = None) -> httpx.Client:
    key = os.environ.get("SPOTBAND_KEY")
    return httpx.Client(
        base_url=url or os.environ.get("SPOTBAND_URL", "http://127.0.0.1:8000"),
        headers={"Authorization": f"Bearer {key}"} if key else {},
        event_hooks={"response": [httpx.Response.raise_for_status]},
        timeout=120,
    )


def callers(first_week: int, last_week: int) -> Iterator[tuple[datetime, int, float]]:
    """Yield each secondary's arrival time, its call's seconds, and the most it would pay."""
    for hour in range(168 * (first_week - 1), 168 * last_week):
        chance, rate, passed = random.Random(f"{hour}"), 20 if 7 <= hour % 24 < 22 else 6, 0.0
        while (passed := passed + chance.expovariate(rate)) < 1:
            start, seconds = FIRST_MONDAY + timedelta(hours=hour + passed), chance.uniform(60, 2400)
            yield start, round(seconds), 2 * chance.lognormvariate(0, 0.5)


def sell(server: httpx.Client, market: str, first_week: int, last_week: int) -> list[str]:
    """Simulate these weeks on the server's quotes. Return the sales log's CSV lines, no header."""
    primaries = ((start, seconds, None) for start, seconds in calls(first_week, last_week))
    arrivals = sorted([*primaries, *callers(first_week, last_week)], key=lambda each: each[0])
    rows: list[dict[str, Any]] = []
    ends: list[datetime] = []  # of the primaries in progress
    paid: list[dict[str, Any]] = []  # the rows of the secondaries in progress, oldest first
    for now, seconds, would_pay in arrivals:
        ends = [end for end in ends if end > now]
        paid = [row for row in paid if (now - row["time"]).total_seconds() < row["duration"]]
        if would_pay is not None:
            state = {"x": len(ends), "y": len(paid), "at": now.replace(tzinfo=ZONE).isoformat()}
            quote = server.get(f"/v1/markets/{market}/quote", params=state).json()
            row = {"time": now, "price": quote["price"], "revision": quote["revision"]}
            rows.append(row)
            row["accepted"] = quote["admit"] and quote["price"] <= would_pay
            if row["accepted"]:
                row |= {"duration": seconds, "evicted": False}
                paid.append(row)
        elif len(ends) < CHANNELS:
            ends.append(now + timedelta(seconds=seconds))
            if len(ends) + len(paid) > CHANNELS:
                newest = paid.pop()
                newest |= {"duration": (now - newest["time"]).seconds, "evicted": True}
    return [",".join(_text(row.get(name)) for name in COLUMNS) for row in rows]


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%F %T}"
    return "" if value is None else str(value).lower()


if __name__ == "__main__":
    print(",".join(COLUMNS), *sell(connect(), sys.argv[1], *map(int, sys.argv[2:])), sep="\n")
