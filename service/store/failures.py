"""Report the store's failures, by cause, in the log and the metrics."""

import logging
from time import monotonic

from service.errors import STORE_CAUSES, StoreUnavailable
from service.telemetry.metrics import ServiceMetrics

log = logging.getLogger(__name__)

_QUIET_SECONDS = 60


class Failures:
    """Counts every failure of the store, and logs each cause at most once a minute."""

    def __init__(self, metrics: ServiceMetrics) -> None:
        self._counts = {cause: metrics.store_failures.labels(cause) for cause in STORE_CAUSES}
        self._quiet_until = dict.fromkeys(STORE_CAUSES, float("-inf"))

    def report(self, failure: StoreUnavailable) -> None:
        self._counts[failure.cause].inc()
        if monotonic() >= self._quiet_until[failure.cause]:
            self._quiet_until[failure.cause] = monotonic() + _QUIET_SECONDS
            fields = {"cause": failure.cause, "reply": failure.reply}
            log.warning(failure.details.detail, extra={"fields": fields})
