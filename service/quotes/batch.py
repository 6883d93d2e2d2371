"""Many quotes at once. Each source is looked up once, so a batch sees one revision of a market."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime

from msgspec import Struct

from service.errors import ServiceError, StoreUnavailable, as_service_error
from service.policies.quote_table import PlainQuote
from service.quotes.plain import PlainRequest
from service.quotes.schemas import QuoteRequest
from service.quotes.sources import Source, Sources
from solver import SolverError

Key = tuple[str | None, str | None]  # a market or a policy id

_PARALLEL_LOOKUPS = 8
_LONGEST_LOOKUP_SECONDS = 3
_STILL_LOADING = ServiceError(503, "policy_loading", "This policy is not ready. Try again shortly.")


class _Result(Struct, gc=False):
    quote: PlainQuote


async def answer(
    sources: Sources,
    requests: Sequence[QuoteRequest | PlainRequest],
    times: Sequence[datetime | None],
) -> object:
    """`times` has each request's `at`."""
    keys = [(each.market, each.policy_id) for each in requests]
    found, failed = await _look_up(sources, set(keys))
    now = datetime.now(UTC)
    ready = {key: (*source, source[0].row_at(now)) for key, source in found.items()}
    results: list[object] = []
    for key, request, at in zip(keys, requests, times, strict=True):
        if failed and key in failed:
            results.append(failed[key])
            continue
        table, market, revision, row = ready[key]
        if at:
            row = table.row_at(at)
        try:
            results.append(_Result(table.quote(request.x, request.y, row, market, revision)))
        except ServiceError as error:
            results.append(_failure(error))
    return {"results": results}


async def _look_up(sources: Sources, keys: set[Key]) -> tuple[dict[Key, Source], dict[Key, object]]:
    found = {key: source for key in keys if (source := sources.warm(*_named(key)))}
    cold = list(keys - found.keys())
    failed: dict[Key, object] = {}

    async def work_through() -> None:
        while cold:
            key = cold.pop()
            try:
                async with asyncio.timeout(_LONGEST_LOOKUP_SECONDS):
                    found[key] = await sources.get(*_named(key))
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


def _named(key: Key) -> tuple[bool, str]:
    market, policy_id = key
    return market is not None, market or policy_id or ""


def _failure(error: ServiceError) -> object:
    return {"error": error.details.model_dump()}
