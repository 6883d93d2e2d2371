"""The routes that audit a policy or a market on a sales log, and that read the results."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

import solver
from service.audits.latest import keep_audit, latest_audit
from service.audits.overview import Overview
from service.audits.schemas import MarketAudit, OverviewPage, OverviewPaging
from service.errors import ServiceError
from service.jobs.pool import Pool
from service.markets.preconditions import Precondition
from service.markets.registry import Registry
from service.markets.routes import IfMatch
from service.markets.schemas import Market, MarketName
from service.policies.catalog import Catalog
from service.policies.schemas import PolicyId
from service.store.interface import Store
from service.traffic.jobs import on_clock_of
from service.web.bodies import read_log_body
from service.web.routing import new_router
from service.web.spec import FILE_SCHEMA, error
from solver import Audit, LogOptions, Policy

_SALES_BODY: dict[str, Any] = {
    "requestBody": {
        "description": "A sales log: a row for each secondary attempt. It may have any form that "
        "a call log may, and be sent as `text/csv` whatever its form.",
        "required": True,
        "content": {
            "text/csv": {
                "schema": FILE_SCHEMA,
                "example": "time,price,accepted,duration,evicted\n"
                "2026-03-02T09:30:05Z,2.5,true,184,false\n2026-03-02T09:30:41Z,3.0,false,,\n",
            }
        },
    }
}
_NOT_KEPT = "The market was changed or deleted during this audit, so it was not kept."


def router(
    store: Store, registry: Registry, catalog: Catalog, overview: Overview, pool: Pool
) -> APIRouter:
    routes = new_router("audits")

    async def judge(
        request: Request, policy_id: str, options: LogOptions, market: Market | None = None
    ) -> Audit:
        policy = await catalog.get(policy_id, lasting=market is not None)
        pool.check_room()  # before taking in the log
        return await pool.run(_audit, policy.body, await read_log_body(request), options, market)

    @routes.post("/v1/policies/{id}/audits", openapi_extra=_SALES_BODY)
    async def audit_policy(
        request: Request, id: PolicyId, options: Annotated[LogOptions, Query()]
    ) -> Audit:
        """Compare the results that the policy predicts with a sales log's. Nothing is stored."""
        return await judge(request, id, options)

    @routes.post(
        "/v1/markets/{name}/audits", responses={412: error(412)}, openapi_extra=_SALES_BODY
    )
    async def audit_market(
        request: Request,
        name: MarketName,
        options: Annotated[LogOptions, Query()],
        if_match: IfMatch = None,
    ) -> MarketAudit:
        """Compare what the market's current revision predicts with a sales log, and keep the audit.

        The result becomes the market's latest audit, but the log itself is not kept. Rows of the
        log whose `revision` column names another revision are left out.
        """
        record, market = await registry.stored(name)
        Precondition(if_match).check(market)
        found = await judge(request, market.policy_id, options, market)
        audit = MarketAudit(
            **vars(found), market=name, revision=market.revision, audited_at=datetime.now(UTC)
        )
        # Skipped rows are not stored, since the reason for skipping one can quote its values.
        kept = audit.model_copy(update={"skipped": audit.skipped.model_copy(update={"rows": []})})
        if await keep_audit(store, name, record, kept.model_dump_json().encode()):
            return audit
        return audit.model_copy(update={"warnings": [_NOT_KEPT, *audit.warnings]})

    @routes.get("/v1/markets/{name}/audits/latest", response_model=MarketAudit)
    async def get_latest_audit(name: MarketName) -> Response:
        """Get the latest audit of the market's current revision.

        Its `skipped` counts the log's skipped rows, but does not list them.
        """
        market = await registry.get(name)
        if audit := await latest_audit(store, market):
            return Response(audit, media_type="application/json")
        detail = f"Revision {market.revision} has no audit. POST its sales to the market's audits."
        raise ServiceError(404, "audit_not_found", detail)

    @routes.get("/v1/overview", response_model=OverviewPage)
    async def get_overview(query: Annotated[OverviewPaging, Query()]) -> Response:
        """List the markets in name order, each with its predicted profit and its latest audit.

        Each market's `attention` lists any reasons why it needs a look.
        """
        return Response(await overview.page(query), media_type="application/json")

    return routes


def _audit(body: bytes, log: bytes, options: LogOptions, market: Market | None) -> Audit:
    """Audit the policy whose JSON is `body` on the sales log `log`. Runs in a solver process.

    With a `market`, sales that name a revision other than its current one are left out.
    """
    policy = Policy.model_validate_json(body)
    sales = solver.read_sales(log, on_clock_of(policy, options))
    if market is None:
        return solver.audit(policy, sales)
    return solver.audit(policy, sales, revision=market.revision, since=market.updated_at)
