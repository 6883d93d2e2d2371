"""Define the service's Prometheus metrics. Every label's value comes from a fixed set."""

import os

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

from service.telemetry.buffer import Buffer

SHARED_DIRECTORY = "PROMETHEUS_MULTIPROC_DIR"


class ServiceMetrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "spotband_http_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=registry,
        )
        self._latency = Histogram(
            "spotband_http_request_duration_seconds",
            "Time from a request's headers to the end of its response.",
            ["route"],
            buckets=(0.0001, 0.00025, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
            registry=registry,
        )
        quotes = Counter(
            "spotband_quotes",
            "Quotes given, singly or in batches. Any reason but open is a refusal.",
            ["reason"],
            registry=registry,
        )
        # Each series starts at 0, since Prometheus's rate() misses the rise that creates one.
        self._quotes = {reason: quotes.labels(reason) for reason in ("open", "priced_out", "full")}
        self.count_quote = Buffer(self.count_quotes).add
        self.policy_loads = Counter(
            "spotband_policy_loads",
            "Policies brought into memory, from the store or by solving.",
            ["source"],
            registry=registry,
        )
        self.store_up = Gauge(
            "spotband_store_up",
            "1 if the latest poll of the store succeeded.",
            multiprocess_mode="mostrecent",
            registry=registry,
        )
        self.store_failures = Counter(
            "spotband_store_failures",
            "Calls to the store that failed.",
            ["cause"],
            registry=registry,
        )
        self.markets_behind = Gauge(
            "spotband_markets_behind",
            "Markets quoted at their last revision while the next one loads.",
            multiprocess_mode="max",
            registry=registry,
        )
        self.lost_markets = Gauge(
            "spotband_store_lost_markets",
            "Markets that a running worker knows and the store no longer has.",
            multiprocess_mode="max",
            registry=registry,
        )

    def request_durations(self, method: str, route: str, status: int) -> Buffer[float]:
        """Return a `Buffer` that counts and times requests with this method, route and status.

        Add each request's duration to it, in seconds.
        """
        requests, latency = (
            self._requests.labels(method, route, status),
            self._latency.labels(route),
        )

        def record(durations: list[float]) -> None:
            requests.inc(len(durations))
            for seconds in durations:
                latency.observe(seconds)

        return Buffer(record)

    def count_quotes(self, reasons: list[str], admitted: int = 0) -> None:
        """Count quotes in the metrics, each under its reason: `open`, `priced_out` or `full`.

        `reasons` has one entry per quote. `admitted` counts extra `open` quotes not listed there.
        """
        for reason in set(reasons):
            self._quotes[reason].inc(reasons.count(reason))
        if admitted:
            self._quotes["open"].inc(admitted)

    def render(self) -> bytes:
        if SHARED_DIRECTORY not in os.environ:
            return generate_latest(self._registry)
        every_worker = CollectorRegistry()
        MultiProcessCollector(every_worker)  # type: ignore[no-untyped-call]
        return generate_latest(every_worker)
