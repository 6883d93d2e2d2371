"""The routes that estimate traffic rates and demand curves, and simulate or replay a policy."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Request

from service.jobs.pool import Pool
from service.policies.catalog import Catalog
from service.policies.schemas import PolicyId
from service.traffic import jobs
from service.web.bodies import read_log_body
from service.web.routing import new_router
from service.web.spec import LOG_BODY, example
from solver import DemandEstimate, DemandStudy, Simulation, SimulationSettings, TrafficEstimate
from solver import estimate_demand as fit_demand

_RUN = {"duration": 10_000, "seed": 1}
_STUDY = {
    "measurements": [
        {"price": 1, "duration": 100, "arrivals": 310},
        {"price": 2, "duration": 100, "arrivals": 190},
        {"price": 3, "duration": 100, "arrivals": 104},
    ],
    "max_price": 4,
    "problem": {"channels": 7, "primary_rate": 3, "preemption_cost": 10},
}


def router(catalog: Catalog, pool: Pool) -> APIRouter:
    routes = new_router("traffic")

    async def read_log(request: Request) -> bytes:
        pool.check_room()  # before taking in a large body
        return await read_log_body(request)

    @routes.post("/v1/estimates/traffic", openapi_extra=LOG_BODY)
    async def estimate_traffic(
        request: Request, options: Annotated[jobs.TrafficOptions, Query()]
    ) -> TrafficEstimate:
        """The arrival rate, service rate and hourly factors of a call log or counter report."""
        return await pool.run(jobs.estimate, await read_log(request), options)

    @routes.post("/v1/estimates/demand")
    async def estimate_demand(
        study: Annotated[DemandStudy, Body(openapi_examples=example(_STUDY))],
    ) -> DemandEstimate:
        """A demand curve from the prices tried, and the next price worth testing."""
        return await pool.run(fit_demand, study)

    @routes.post("/v1/policies/{id}/simulations")
    async def simulate_policy(
        id: PolicyId, settings: Annotated[SimulationSettings, Body(openapi_examples=example(_RUN))]
    ) -> Simulation:
        """What the policy earns call by call, on the traffic that its problem describes."""
        return await pool.run(jobs.simulate, (await catalog.get(id)).body, settings)

    @routes.post("/v1/policies/{id}/replays", openapi_extra=LOG_BODY)
    async def replay_policy(
        request: Request, id: PolicyId, options: Annotated[jobs.ReplayOptions, Query()]
    ) -> Simulation:
        """What the policy would have earned with a log's calls as the primaries."""
        policy = await catalog.get(id)
        return await pool.run(jobs.replay, policy.body, await read_log(request), options)

    return routes
