"""Publish, read, list and delete markets."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response

from service.errors import invalid_at
from service.markets.preconditions import Precondition, entity_tag, names_market
from service.markets.registry import Registry
from service.markets.schemas import (
    Market,
    MarketName,
    MarketPage,
    MarketPaging,
    Remarks,
    RevisionPaging,
)
from service.policies.schemas import ProblemBody
from service.web.routing import new_router, refuse_repeats
from service.web.spec import header

_TAGGED: dict[int | str, Any] = {200: {"headers": {"ETag": header("The revision, in quotes.")}}}
_UNCHANGED: dict[int | str, Any] = {304: {"description": "The market is still at that revision."}}

IfMatch = Annotated[str | None, Header(description="Go ahead only if this is the current `ETag`.")]
IfNoneMatch = Annotated[
    str | None,
    Header(description="Go ahead only if this is not the current `ETag`. `*` is any revision."),
]


def router(registry: Registry) -> APIRouter:
    routes = new_router("markets")

    @routes.get("/v1/markets")
    async def list_markets(page: Annotated[MarketPaging, Query()]) -> MarketPage:
        """Every market's current revision, by name."""
        return await registry.markets(page.prefix or "", page.cursor or "", page.limit)

    @routes.put("/v1/markets/{name}", responses=_TAGGED)
    async def put_market(
        name: MarketName,
        problem: ProblemBody,
        remarks: Annotated[Remarks, Query()],
        request: Request,
        response: Response,
        if_match: IfMatch = None,
        if_none_match: IfNoneMatch = None,
    ) -> Market:
        """Solve a problem, then make it the market's. The same problem makes no new revision."""
        refuse_repeats(request, remarks.model_fields_set)
        market = await registry.put(name, problem, remarks, Precondition(if_match, if_none_match))
        response.headers["ETag"] = entity_tag(market)
        return market

    @routes.get("/v1/markets/{name}", response_model=Market, responses=_TAGGED | _UNCHANGED)
    async def get_market(
        name: MarketName, response: Response, if_none_match: IfNoneMatch = None
    ) -> Market | Response:
        """The market's current revision."""
        market = await registry.get(name)
        response.headers["ETag"] = tag = entity_tag(market)
        if if_none_match and names_market(if_none_match, market):
            return Response(status_code=304, headers={"ETag": tag})
        return market

    @routes.delete("/v1/markets/{name}", status_code=204)
    async def delete_market(
        name: MarketName,
        request: Request,
        if_match: IfMatch = None,
        if_none_match: IfNoneMatch = None,
    ) -> None:
        """Stop quoting this name. Its history returns if it is published again."""
        if request.query_params:
            unknown = next(iter(request.query_params))[:80]
            detail = f"Unknown parameter {unknown!r}. A DELETE takes none."
            raise invalid_at("", detail, "invalid_input")
        await registry.delete(name, Precondition(if_match, if_none_match))

    @routes.get("/v1/markets/{name}/revisions")
    async def list_market_revisions(
        name: MarketName, page: Annotated[RevisionPaging, Query()]
    ) -> MarketPage:
        """The market's revisions, newest first."""
        return await registry.revisions(name, int(page.cursor) if page.cursor else None, page.limit)

    return routes
