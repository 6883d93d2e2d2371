"""Many quotes at once. Each source is looked up once, so a batch sees one revision of a market."""

import asyncio
from datetime import datetime
from typing import Any

from service.errors import ServiceError, StoreUnavailable, as_service_error
from service.quotes.schemas import MAX_BATCH, QuoteBatch
from service.quotes.sources import Source, Sources
from solver import SolverError

Key = tuple[bool, str]  # whether it is a market, and its name or id
Item = tuple[Key, int, int, datetime | None]

_PARALLEL_LOOKUPS = 8
_LONGEST_LOOKUP_SECONDS = 3
_STILL_LOADING = ServiceError(503, "policy_loading", "This policy is not ready. Try again shortly.")


def items_of(batch: QuoteBatch) -> list[Item]:
    return [
        ((each.market is not None, each.market or each.policy_id or ""), each.x, each.y, each.at)
        for each in batch.quotes
    ]


def plain_items(document: Any) -> list[Item] | None:
    """The items of a batch that is so plainly valid that it needs no model; otherwise None."""
    items: list[Item] = []
    try:
        requests = document["quotes"]
        if len(document) > 1 or type(requests) is not list or len(requests) > MAX_BATCH:
            return None
        for request in requests:
            x, y, is_market = request["x"], request["y"], "market" in request
            key = request["market" if is_market else "policy_id"]
            if not (type(x) is type(y) is int and 0 <= x | y < 2**30):
                return None
            if type(key) is not str or len(request) > 3:
                return None
            items.append(((is_market, key), x, y, None))
    except (KeyError, TypeError):
        return None
    return items


async def answer(sources: Sources, items: list[Item]) -> dict[str, Any]:
    found = await _look_up(sources, {item[0] for item in items})
    results: list[dict[str, Any]] = []
    for key, x, y, at in items:
        source = found[key]
        try:
            results.append(
                source if isinstance(source, dict) else {"quote": source.quote(x, y, at)}
            )
        except ServiceError as error:
            results.append(_failure(error))
    return {"results": results}


async def _look_up(sources: Sources, keys: set[Key]) -> dict[Key, Source | dict[str, Any]]:
    found: dict[Key, Source | dict[str, Any]] = {}
    cold = []
    for key in keys:
        if source := sources.warm(*key):
            found[key] = source
        else:
            cold.append(key)

    async def work_through() -> None:
        while cold:
            key = cold.pop()
            try:
                async with asyncio.timeout(_LONGEST_LOOKUP_SECONDS):
                    found[key] = await sources.get(*key)
            except (StoreUnavailable, TimeoutError) as error:
                # The warm quotes of this batch must not wait for one timeout after another.
                cause = error if isinstance(error, ServiceError) else _STILL_LOADING
                found.update(dict.fromkeys([key, *cold], _failure(cause)))
                cold.clear()
            except (ServiceError, SolverError) as error:
                found[key] = _failure(as_service_error(error))

    if cold:
        await asyncio.gather(*(work_through() for _ in range(_PARALLEL_LOOKUPS)))
    return found


def _failure(error: ServiceError) -> dict[str, Any]:
    return {"error": error.details.model_dump()}
