"""The routes that fit new prices for a policy's cell to a call log and, optionally, a sales log.

The fitted policy is stored, so that its id can be used like any other.
"""

from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

import solver
from service.errors import invalid_at, invalid_input
from service.jobs.pool import Pool
from service.policies.catalog import Catalog
from service.policies.schemas import PolicyId
from service.web.bodies import read_logs
from service.web.routing import new_router
from service.web.spec import FILE_SCHEMA, LOG_BODY
from solver import Fit, LogOptions, Policy, Problem, SolverError
from solver.fields import Positive, optional

# The shortest kind of log that can be fitted: a call every three hours, for three days.
_EXAMPLE = "start,duration\n" + "".join(
    f"{datetime(2026, 3, 2) + timedelta(hours=hour):%Y-%m-%d %H:%M},3600\n"
    for hour in range(0, 72, 3)
)
_SALES_EXAMPLE = "time,price,accepted,duration,evicted\n" + "".join(
    f"{datetime(2026, 3, 2) + timedelta(hours=hour):%Y-%m-%d %H:%M},{outcome}\n"
    for hour, outcome in enumerate(["2,true,1800,false", "3,false,,"] * 36)
)
_LOG: dict[str, Any] = {"text/csv": {"schema": FILE_SCHEMA, "example": _EXAMPLE}}
_FILES = {
    "log": "The primaries' call log or counter report.",
    "sales": "The sales log: a row for each secondary attempt.",
}
_NAMED_FILES = {
    "title": "Logs",
    "properties": {name: FILE_SCHEMA | {"description": text} for name, text in _FILES.items()},
    "additionalProperties": False,
}
# The same, for a second media type. There the TypeScript generator would import a model for
# `properties` and not write it, so that no client would compile.
_LISTED_FILES = {
    "description": " ".join(f"`{name}`: {text}" for name, text in _FILES.items()),
    "propertyNames": {"enum": list(_FILES)},
    "additionalProperties": FILE_SCHEMA,
}


class FitOptions(LogOptions):
    secondary_service_rate: Positive | None = optional(
        "1 / the secondaries' mean call length, in place of the problem's. A policy cannot hold "
        "one that equals its `service_rate`, so state that here. Sales that show a length win."
    )
    current: str | None = optional(
        "The id of a policy to compare with in place of this one, such as a market's after its "
        "fields were edited. It needs the same channels."
    )


def router(catalog: Catalog, pool: Pool) -> APIRouter:
    routes = new_router("traffic")

    @routes.post(
        "/v1/policies/{id}/fits",
        response_model=Fit,
        openapi_extra=_body(_LOG | _form(_LISTED_FILES)),
    )
    async def fit_policy(
        request: Request, id: PolicyId, options: Annotated[FitOptions, Query()]
    ) -> Response:
        """Fit new prices for the policy's cell to a log of its primaries' calls.

        The prices are scored on periods of the log that were held out of the fit. To learn the
        secondaries' demand too, send a multipart form with the parts `log` and `sales`. `timezone`
        is required, unless the problem has one other than the default UTC.
        """
        policy = await catalog.get(id)
        fields = _fields(policy.problem)
        current = await catalog.get(options.current) if options.current else policy
        options = options.model_copy(update={"timezone": _timezone(fields, options)})
        pool.check_room()  # before taking in the logs
        answer, problem = await pool.run(
            _fit, fields, current.body, await read_logs(request, list(_FILES)), options
        )
        await catalog.solve(problem)  # so that the id works on every replica
        return Response(answer, media_type="application/json")

    routes.post(
        "/v1/policies/{id}/sales-fits",
        name="fit_with_sales",
        description="The same as a fit, for generated clients that send one media type a path.",
        response_model=Fit,
        openapi_extra=_body(_form(_NAMED_FILES)),
    )(fit_policy)
    return routes


def _form(files: dict[str, Any]) -> dict[str, Any]:
    media = {
        "schema": {"type": "object", "required": ["log"], **files},
        "example": {"log": _EXAMPLE, "sales": _SALES_EXAMPLE},
    }
    return {"multipart/form-data": media}


def _body(content: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": LOG_BODY["requestBody"] | {"content": content}}


def _fields(stored: bytes) -> dict[str, Any]:
    # Defaults are left out, so that the default time zone is not taken for the user's choice. But
    # service_rate stays: it may be the secondaries' too, and a fit warns when it replaces that.
    problem = Problem.model_validate_json(stored)
    return problem.model_dump(exclude_defaults=True) | {"service_rate": problem.service_rate}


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
    fields: dict[str, Any], current: bytes, files: dict[str, bytes], options: FitOptions
) -> tuple[str, Problem]:
    """Read the logs in `files` and fit prices. Returns (the `Fit`'s JSON, its policy's problem).

    `fields` are those of the problem to fit, and `current` is the JSON of the policy to compare
    with. This runs in a solver process, where serialising a large answer delays no quote.
    """
    calls = solver.read_log(files.pop("log"), options)
    try:
        sales = solver.read_sales(files.pop("sales"), options) if "sales" in files else None
    except SolverError as error:
        raise SolverError(error.code, f"In the sales log: {error.message}") from None
    fields |= options.model_dump(include={"secondary_service_rate"})
    fit = solver.fit(fields, calls, current=Policy.model_validate_json(current), sales=sales)
    return fit.model_dump_json(), fit.policy.problem
