"""Answer a batch of quote requests.

Each policy or market is looked up once, so a batch sees only one revision of a market.
"""

import asyncio
from collections import defaultdict
from collections.abc import Sequence, Set
from datetime import UTC, datetime

from msgspec import Struct

from service.errors import ServiceError, StoreUnavailable, as_service_error
from service.policies.quote_table import PlainQuote
from service.quotes.plain import PlainRequest
from service.quotes.schemas import QuoteRequest
from service.quotes.sources import QuoteSources, Source
from service.telemetry.metrics import ServiceMetrics
from solver import SolverError

Key = tuple[bool, str]  # whether it is a market, and its name or id

_PARALLEL_LOOKUPS = 8
_LONGEST_LOOKUP_SECONDS = 3
_STILL_LOADING = ServiceError(503, "policy_loading", "This policy is not ready. Try again shortly.")


class _PlainResult(Struct, gc=False):
    quote: PlainQuote


async def answer(
    sources: QuoteSources,
    metrics: ServiceMetrics,
    requests: Sequence[QuoteRequest | PlainRequest],
    times: Sequence[datetime | None],
) -> object:
    """Return a batch's response, ready to encode as JSON: a quote or an error for each request.

    `times` holds the time to quote each request at (its `at`, parsed), or None for now.
    """
    places = _places(requests)
    found, failed = await _look_up(sources, places.keys())

    results: list[object] = [None] * len(requests)
    for key, failure in failed.items():
        for place in places[key]:
            results[place] = failure
    now, answered = datetime.now(UTC), sum(len(places[key]) for key in found)
    refusals = []  # noted on the way, since a second pass would slow a batch by 4%
    for key, (table, market, revision) in found.items():
        rows = table.rows_at([times[place] for place in places[key]], now)
        for place, row in zip(places[key], rows, strict=True):
            request = requests[place]
            try:
                quote = table.quote(request.x, request.y, row, market, revision)
            except ServiceError as error:
                results[place], answered = _failure(error), answered - 1
                continue
            results[place] = _PlainResult(quote)
            if not quote.admit:
                refusals.append(quote.reason)
    metrics.count_quotes(refusals, admitted=answered - len(refusals))
    return {"results": results}


def _places(requests: Sequence[QuoteRequest | PlainRequest]) -> dict[Key, list[int]]:
    """Map each market or policy in the batch to the indexes of the requests that name it."""
    markets: dict[str, list[int]] = defaultdict(list)
    policies: dict[str, list[int]] = defaultdict(list)
    for place, request in enumerate(requests):
        if request.market is not None:
            markets[request.market].append(place)
        elif request.policy_id is not None:
            policies[request.policy_id].append(place)
    kinds = (True, markets), (False, policies)
    return {(is_market, key): own for is_market, kind in kinds for key, own in kind.items()}


async def _look_up(
    sources: QuoteSources, keys: Set[Key]
) -> tuple[dict[Key, Source], dict[Key, object]]:
    """Find the price table of each market or policy in `keys`, loading it if need be.

    Returns two dicts by key: the sources that were found, and an error result for each of the rest.
    """
    found = {key: source for key in keys if (source := sources.warm(*key))}
    cold = list(keys - found.keys())
    failed: dict[Key, object] = {}

    async def work_through() -> None:
        while cold:
            key = cold.pop()
            try:
                async with asyncio.timeout(_LONGEST_LOOKUP_SECONDS):
                    found[key] = await sources.get(*key)
            except (StoreUnavailable, TimeoutError) as error:
                # The warm quotes of this batch must not wait for one timeout after another.
                cause = error if isinstance(error, ServiceError) else _STILL_LOADING
                failed.update(dict.fromkeys([key, *cold], _failure(cause)))
                cold.clear()
            except (ServiceError, SolverError) as error:
                failed[key] = _failure(as_service_error(error))

    if cold:
        await asyncio.gather(*(work_through() for _ in range(_PARALLEL_LOOKUPS)))
    return found, failed


def _failure(error: ServiceError) -> object:
    return {"error": error.details.model_dump()}
