"""Fit a policy's economics to a call log, and keep the policy that comes of it."""

from copy import deepcopy
from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

import solver
from service.errors import invalid_at, invalid_input
from service.jobs.pool import Pool
from service.policies.catalog import Catalog
from service.policies.schemas import PolicyId
from service.web.bodies import read_csv
from service.web.routing import new_router
from service.web.spec import CSV_BODY
from solver import Fit, LogOptions, Policy, Problem

# The shortest kind of log that can be fitted: a call every three hours, for three days.
_EXAMPLE = "start,duration\n" + "".join(
    f"{datetime(2026, 3, 2) + timedelta(hours=hour):%Y-%m-%d %H:%M},3600\n"
    for hour in range(0, 72, 3)
)
_BODY: dict[str, Any] = deepcopy(CSV_BODY)
_BODY["requestBody"]["content"]["text/csv"]["example"] = _EXAMPLE


def router(catalog: Catalog, pool: Pool) -> APIRouter:
    routes = new_router("traffic")

    @routes.post("/v1/policies/{id}/fits", response_model=Fit, openapi_extra=_BODY)
    async def fit_policy(
        request: Request, id: PolicyId, options: Annotated[LogOptions, Query()]
    ) -> Response:
        """Prices for the policy's economics and the log's primaries, tried on held-out periods.

        `timezone` is required, unless the problem has one other than the default UTC.
        """
        current = await catalog.get(id)
        fields = _fields(current.problem)
        options = options.model_copy(update={"timezone": _timezone(fields, options)})
        pool.check_room()  # before taking in the log
        answer, problem = await pool.run(
            _fit, fields, current.body, await read_csv(request), options
        )
        await catalog.solve(problem)  # so that the id works on every replica
        return Response(answer, media_type="application/json")

    return routes


def _fields(problem: bytes) -> dict[str, Any]:
    # A stored problem has its defaults filled in, and a default zone is nobody's choice.
    return Problem.model_validate_json(problem).model_dump(exclude_defaults=True)


def _timezone(fields: dict[str, Any], options: LogOptions) -> str:
    try:
        own = solver.fitting_timezone(fields)
    except ValidationError as error:
        raise invalid_input(error.errors()) from None
    if timezone := options.timezone or own:
        return timezone
    detail = "A fit needs the cell's time zone. Set timezone, such as Europe/Rome."
    raise invalid_at("/timezone", detail, "invalid_input")


def _fit(
    fields: dict[str, Any], current: bytes, log: bytes, options: LogOptions
) -> tuple[str, Problem]:
    """Runs in a solver process, where writing a large answer holds up no quote."""
    calls = solver.read_log(log, options)
    fit = solver.fit(fields, calls, current=Policy.model_validate_json(current))
    return fit.model_dump_json(), fit.policy.problem
