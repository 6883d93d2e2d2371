"""Count and time requests in bulk, since updating the metrics for each costs as much as a quote."""

import asyncio
from bisect import bisect_right

from prometheus_client import Counter, Histogram


class RequestCounts:
    """What is added reaches the metrics on the event loop's next turn, before any scrape can."""

    def __init__(self, requests: Counter, latency: Histogram) -> None:
        self._requests, self._latency = requests, latency
        self._durations: list[float] = []

    def add(self, seconds: float) -> None:
        if not self._durations:
            asyncio.get_running_loop().call_soon(self._flush)
        self._durations.append(seconds)

    def _flush(self) -> None:
        durations, self._durations = sorted(self._durations), []
        self._requests.inc(len(durations))
        # The library has no public way to observe many values at once.
        self._latency._sum.inc(sum(durations))
        counted = 0
        for bound, bucket in zip(self._latency._upper_bounds, self._latency._buckets, strict=True):
            if (below := bisect_right(durations, bound)) > counted:
                bucket.inc(below - counted)
                if (counted := below) == len(durations):
                    break
