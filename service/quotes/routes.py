"""The routes that give quotes, singly or in batches. `fast_path` answers most of their requests."""

from typing import Annotated

import msgspec
from fastapi import APIRouter, Body, Query, Request, Response

from service.markets.schemas import MarketName
from service.policies.schemas import PolicyId
from service.quotes import batch
from service.quotes.schemas import Quote, QuoteBatch, QuoteResults, State
from service.quotes.sources import QuoteSources
from service.telemetry.metrics import ServiceMetrics
from service.web.routing import new_router, refuse_repeats
from service.web.spec import example

MARKET_PATH = "/v1/markets/{name}/quote"
POLICY_PATH = "/v1/policies/{id}/quote"
BATCH_PATH = "/v1/quotes"

_BATCH = {"quotes": [{"market": "rome-north", "x": 2, "y": 1}]}
_encode = msgspec.json.Encoder().encode


def live_json(answer: object) -> tuple[bytes, list[tuple[bytes, bytes]]]:
    """Encode `answer` as JSON, and return the body with headers that forbid caching."""
    body = _encode(answer)
    return body, [
        (b"content-type", b"application/json"),
        (b"content-length", b"%d" % len(body)),
        (b"cache-control", b"no-store"),
    ]


def router(sources: QuoteSources, metrics: ServiceMetrics) -> APIRouter:
    routes = new_router("quotes")

    async def quote(request: Request, key: str, state: State, *, is_market: bool) -> Response:
        refuse_repeats(request, State.model_fields)
        table, market, revision = await sources.get(is_market, key)
        answer = table.quote(state.x, state.y, table.row_at(state.at), market, revision)
        metrics.count_quote(answer.reason)
        return _response(answer)

    @routes.get(MARKET_PATH, response_model=Quote)
    async def quote_market(
        request: Request, name: MarketName, state: Annotated[State, Query()]
    ) -> Response:
        """The live price under the current revision. More calls than channels is `full`."""
        return await quote(request, name, state, is_market=True)

    @routes.get(POLICY_PATH, response_model=Quote)
    async def quote_policy(
        request: Request, id: PolicyId, state: Annotated[State, Query()]
    ) -> Response:
        """The live price under one policy. A refusal is a 200 with `admit` false."""
        return await quote(request, id, state, is_market=False)

    @routes.post(BATCH_PATH, response_model=QuoteResults)
    async def quote_batch(
        requests: Annotated[QuoteBatch, Body(openapi_examples=example(_BATCH))],
    ) -> Response:
        """Up to 10,000 quotes. One that cannot be answered gets an error in its place."""
        times = [each.at for each in requests.quotes]
        return _response(await batch.answer(sources, metrics, requests.quotes, times))

    return routes


def _response(answer: object) -> Response:
    response = Response()
    response.body, response.raw_headers = live_json(answer)
    return response
