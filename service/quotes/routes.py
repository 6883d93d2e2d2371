"""The routes in a broker's call path."""

import re
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from service.errors import invalid_at
from service.markets.schemas import MarketName
from service.policies.schemas import PolicyId
from service.quotes import batch
from service.quotes.schemas import Quote, QuoteBatch, QuoteResults, State
from service.quotes.sources import Sources
from service.web.responses import LiveJson
from service.web.routing import Shortcut, new_router, with_shortcut
from service.web.spec import example

_PLAIN_STATE = re.compile(rb"x=(\d{1,9})&y=(\d{1,9})")
_BATCH = {"quotes": [{"market": "rome-north", "x": 2, "y": 1}]}


def router(sources: Sources) -> APIRouter:
    routes = new_router("quotes")

    def warm_quote(parameter: str, *, is_market: bool) -> Shortcut:
        async def shortcut(request: Request) -> Response | None:
            scope = request.scope
            state = _PLAIN_STATE.fullmatch(scope["query_string"])
            if state and (source := sources.warm(is_market, scope["path_params"][parameter])):
                return LiveJson(source.quote(int(state[1]), int(state[2]), None))
            return None

        return shortcut

    async def quote(request: Request, key: str, state: State, *, is_market: bool) -> Response:
        for name in State.model_fields:
            if len(request.query_params.getlist(name)) > 1:
                raise invalid_at(f"/{name}", f"Give {name} once.", "invalid_input")
        source = await sources.get(is_market, key)
        return LiveJson(source.quote(state.x, state.y, state.at))

    async def plain_batch(request: Request) -> Response | None:
        items = batch.plain_items(await request.json())
        return None if items is None else LiveJson(await batch.answer(sources, items))

    @routes.get("/v1/markets/{name}/quote", response_model=Quote)
    @with_shortcut(warm_quote("name", is_market=True))
    async def quote_market(
        request: Request, name: MarketName, state: Annotated[State, Query()]
    ) -> Response:
        """The live price under the current revision. More calls than channels is `full`."""
        return await quote(request, name, state, is_market=True)

    @routes.get("/v1/policies/{id}/quote", response_model=Quote)
    @with_shortcut(warm_quote("id", is_market=False))
    async def quote_policy(
        request: Request, id: PolicyId, state: Annotated[State, Query()]
    ) -> Response:
        """The live price under one policy. A refusal is a 200 with `admit` false."""
        return await quote(request, id, state, is_market=False)

    @routes.post("/v1/quotes", response_model=QuoteResults)
    @with_shortcut(plain_batch)
    async def quote_batch(
        requests: Annotated[QuoteBatch, Body(openapi_examples=example(_BATCH))],
    ) -> Response:
        """Up to 10,000 quotes. One that cannot be answered gets an error in its place."""
        return LiveJson(await batch.answer(sources, batch.items_of(requests)))

    return routes
