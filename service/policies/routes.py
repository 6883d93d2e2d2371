"""The routes that solve a problem, read a policy, and evaluate a price list."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Header, Response

from service.jobs.pool import Pool
from service.policies.catalog import Catalog
from service.policies.schemas import AdmissionProblem, PolicyId, ProblemBody
from service.policies.solved import Solved
from service.web.responses import names_tag
from service.web.routing import new_router
from service.web.spec import EXAMPLE_PROBLEM, example, header
from solver import Evaluation, Policy, PriceList, Problem, evaluate

_ETAG = {"ETag": header("A hash of the body.")}
_CACHE_STATUS = header(
    "`spotband; hit`, or `spotband; fwd=miss` with `; stored` once other replicas can use the id."
)
_SOLVED: dict[int | str, Any] = {200: {"headers": _ETAG | {"Cache-Status": _CACHE_STATUS}}}
_ADMISSION = {"channels": 7, "primary_rate": 3, "preemption_cost": 10}
_ADMISSION |= {"secondary_rate": 2, "reward": 2}
_PRICE_LIST = {"problem": EXAMPLE_PROBLEM, "prices": [2.5] * 7}


def router(catalog: Catalog, pool: Pool) -> APIRouter:
    routes = new_router("policies")

    async def solved_response(problem: Problem) -> Response:
        solved, hit = await catalog.solve(problem)
        status = "hit" if hit else "fwd=miss; stored" if solved.stored else "fwd=miss"
        response = _policy_response(solved)
        response.headers["Cache-Status"] = f"spotband; {status}"
        return response

    @routes.post("/v1/policies", response_model=Policy, responses=_SOLVED)
    async def solve_policy(problem: ProblemBody) -> Response:
        """The most profitable prices for a problem. The same problem always gets the same id."""
        return await solved_response(problem)

    @routes.get(
        "/v1/policies/{id}",
        response_model=Policy,
        responses={200: {"headers": _ETAG}, 304: {"description": "The policy has not changed."}},
    )
    async def get_policy(
        id: PolicyId,
        if_none_match: Annotated[str, Header(description="The `ETag` that you hold.")] = "",
    ) -> Response:
        """The whole price table, to hold and quote from locally."""
        solved = await catalog.get(id)
        response = _policy_response(solved)
        if names_tag(if_none_match, solved.checksum):
            return Response(status_code=304, headers={"ETag": response.headers["ETag"]})
        return response

    @routes.post("/v1/admission-thresholds", response_model=Policy, responses=_SOLVED)
    async def solve_admission_threshold(
        problem: Annotated[AdmissionProblem, Body(openapi_examples=example(_ADMISSION))],
    ) -> Response:
        """The occupancy from which to refuse secondaries, as a policy like any other."""
        return await solved_response(problem.as_problem())

    @routes.post("/v1/evaluations")
    async def evaluate_prices(
        price_list: Annotated[PriceList, Body(openapi_examples=example(_PRICE_LIST))],
    ) -> Evaluation:
        """What your own prices earn, and how much they leave on the table."""
        return await pool.run(evaluate, price_list)

    return routes


def _policy_response(solved: Solved) -> Response:
    headers = {"ETag": f'"{solved.checksum}"'}
    return Response(solved.body, headers=headers, media_type="application/json")
