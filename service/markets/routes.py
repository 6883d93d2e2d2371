"""Publish, read, list and delete markets."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Response

from service.markets.registry import Precondition, Registry
from service.markets.schemas import Market, MarketName, MarketPage, MarketPaging, RevisionPaging
from service.policies.schemas import ProblemBody
from service.web.routing import new_router
from service.web.spec import header

_TAGGED: dict[int | str, Any] = {200: {"headers": {"ETag": header("The revision, in quotes.")}}}

IfMatch = Annotated[str | None, Header(description="Go ahead only if this is the current `ETag`.")]


def router(registry: Registry) -> APIRouter:
    routes = new_router("markets")

    @routes.get("/v1/markets")
    async def list_markets(page: Annotated[MarketPaging, Query()]) -> MarketPage:
        """Every market's current revision, by name."""
        return await registry.markets(page.cursor or "", page.limit)

    @routes.put("/v1/markets/{name}", responses=_TAGGED)
    async def put_market(
        name: MarketName,
        problem: ProblemBody,
        response: Response,
        if_match: IfMatch = None,
        if_none_match: Annotated[str | None, Header(description="`*` only creates.")] = None,
    ) -> Market:
        """Solve a problem, then make it the market's. The same problem makes no new revision."""
        market = await registry.put(name, problem, Precondition(if_match, if_none_match))
        return _tagged(market, response)

    @routes.get("/v1/markets/{name}", responses=_TAGGED)
    async def get_market(name: MarketName, response: Response) -> Market:
        """The market's current revision."""
        return _tagged(await registry.get(name), response)

    @routes.delete("/v1/markets/{name}", status_code=204)
    async def delete_market(name: MarketName, if_match: IfMatch = None) -> None:
        """Stop quoting this name. Its history returns if it is published again."""
        await registry.delete(name, Precondition(if_match))

    @routes.get("/v1/markets/{name}/revisions")
    async def list_market_revisions(
        name: MarketName, page: Annotated[RevisionPaging, Query()]
    ) -> MarketPage:
        """The market's revisions, newest first."""
        return await registry.revisions(name, int(page.cursor) if page.cursor else None, page.limit)

    return routes


def _tagged(market: Market, response: Response) -> Market:
    response.headers["ETag"] = f'"{market.revision}"'
    return market
