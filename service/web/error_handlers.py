"""Turn every exception, including FastAPI's own, into an RFC 9457 "problem details" response."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from service.errors import ServiceError, as_service_error, invalid_input
from service.jobs.pool import out_of_memory
from service.web.responses import error_response
from solver import SolverError

FAULT = ServiceError(500, "internal_error", "This is a bug. The log has it under the request id.")


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(ServiceError)
    @app.exception_handler(SolverError)
    async def own(request: Request, error: ServiceError | SolverError) -> Response:
        return error_response(as_service_error(error).details)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        # The first step of a location says only whether it is in the body, the path or the query.
        failures = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        return error_response(invalid_input(failures).details)

    @app.exception_handler(MemoryError)
    async def exhausted(request: Request, error: MemoryError) -> Response:
        return error_response(out_of_memory().details)

    @app.exception_handler(Exception)
    async def unexpected(request: Request, error: Exception) -> Response:
        return error_response(FAULT.details)  # the error is raised again, and the observer logs it

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        if error.status_code == 405:
            allowed = _allowed_methods(request)
            refusal = ServiceError(405, "method_not_allowed", f"Use {allowed} on this path.")
            response = error_response(refusal.details)
            response.headers["Allow"] = allowed
            return response
        if error.status_code == 404:
            detail = "There is no such path. The routes are listed at /docs."
            return error_response(ServiceError(404, "not_found", detail).details)
        return error_response(ServiceError(error.status_code, "bad_request", error.detail).details)


def _allowed_methods(request: Request) -> str:
    """List the methods of all routes on the request's path, for a 405's `Allow` header.

    FastAPI would name only the first route's.
    """
    routes = [each for each in request.app.routes if each.matches(request.scope)[0] != Match.NONE]
    methods = {method for each in routes for method in getattr(each, "methods", ["GET"])}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
