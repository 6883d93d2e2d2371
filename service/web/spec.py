"""The parts of the OpenAPI spec that FastAPI cannot infer."""

from typing import Any

from fastapi import FastAPI

from service.web.middleware.keys import is_open
from service.web.responses import PROBLEM_JSON

DESCRIPTION = """\
Spotband prices spare wireless capacity. Post a problem to get its policy, then ask for the live
price at a state of `x` primary and `y` secondary calls. A market gives a cell's current policy a
lasting name.

Every error is `application/problem+json`, with a stable `code` and a `detail` that says what to
change. A refused call is no error: its quote has `admit` false."""

EXAMPLE_PROBLEM = {
    "channels": 7,
    "primary_rate": 3,
    "service_rate": 1,
    "preemption_cost": 10,
    "demand": {"kind": "linear", "max_rate": 4, "max_price": 4},
    "price_step": 0.5,
}

FILE_SCHEMA = {"type": "string", "format": "binary"}
LOG_BODY: dict[str, Any] = {
    "requestBody": {
        "description": "A call log. Its format and compression are known by its bytes, so any "
        "log may be sent as `text/csv`, or else under its own media type.",
        "required": True,
        # One media type for all formats, since generated clients take only the first.
        "content": {
            "text/csv": {
                "schema": FILE_SCHEMA,
                "example": "start,duration\n2026-03-02T09:00:00Z,95\n2026-03-02T09:04:10Z,240\n"
                "2026-03-02T09:05:30Z,31\n",
            }
        },
    }
}

# The release (0.N) that added each parameter. Newer ones are listed last, since generated clients
# also take parameters by position.
_ADDED_IN = {
    **dict.fromkeys(("prefix", "note", "author"), 2),
    **dict.fromkeys(("call_column", "count_column", "erlangs_column", "where"), 2),
    **dict.fromkeys(("log_timezone", "mean_duration", "erlangs_scale"), 3),
    **dict.fromkeys(("secondary_service_rate", "current"), 3),
}
_ERRORS = {
    400: "The body is not valid JSON, or not a valid form.",
    401: "The key is missing or wrong.",
    403: "The key may only read and quote, or a browser's host is not an allowed one.",
    404: "There is no such policy or market.",
    408: "The body stalled.",
    410: "The store cannot honour this cursor. Start again with the cursor `0.0..`.",
    412: "The market is not at the revision that the precondition names.",
    413: "The body is over its size limit.",
    415: "The Content-Type is missing or wrong.",
    422: "The input is invalid, past a limit, or combines fields that do not work together.",
    503: "The server or its store cannot take this now. Retry after `Retry-After` seconds.",
}


def header(description: str) -> dict[str, Any]:
    return {"description": description, "schema": {"type": "string"}}


def example(value: object) -> Any:
    return {"example": {"value": value}}


def error(status: int) -> dict[str, Any]:
    schema = {"$ref": "#/components/schemas/ProblemDetails"}
    response = {"description": _ERRORS[status], "content": {PROBLEM_JSON: {"schema": schema}}}
    return response | ({"headers": {"Retry-After": header("Seconds.")}} if status == 503 else {})


def complete_spec(app: FastAPI) -> None:
    """Make the app's OpenAPI spec declare bearer keys and each operation's error responses.

    The errors are inferred from the operation's method, path and body.
    """
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema:
            return app.openapi_schema
        spec = generate()
        for path, operations in spec["paths"].items():
            for method, operation in operations.items():
                if not is_open(path):
                    _declare_errors(method.upper(), path, operation)
                operation.get("parameters", []).sort(
                    key=lambda each: _ADDED_IN.get(each["name"], 1)
                )
        components = spec["components"]
        components["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
        del components["schemas"]["HTTPValidationError"], components["schemas"]["ValidationError"]
        return spec

    app.openapi = openapi  # type: ignore[method-assign]


def _declare_errors(method: str, path: str, operation: dict[str, Any]) -> None:
    content = operation.get("requestBody", {}).get("content", {})
    applies = {
        400: bool(content.keys() & {"application/json", "multipart/form-data"}),
        404: "{" in path,
        408: bool(content),
        410: path == "/v1/changes",
        412: method in ("PUT", "DELETE"),
        413: bool(content),
        415: bool(content),
    }
    operation["responses"] |= {str(s): error(s) for s in _ERRORS if applies.get(s, True)}
    operation["responses"] = dict(sorted(operation["responses"].items()))
    operation["security"] = [{"bearer": []}, {}]
