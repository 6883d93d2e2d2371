"""Define `ServiceError`, and convert solver errors and validation failures into it."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, Literal

from pydantic import Field

from solver import SolverError
from solver.fields import Result, optional

_MAX_ERRORS = 20
_OWN_CODES = ("unsupported_combination", "limit_exceeded")


class FieldError(Result):
    """One thing wrong with the input."""

    pointer: str = Field(description="A JSON Pointer to the field, or `/name` for a parameter.")
    detail: str = Field(description="What to change there.")


class ProblemDetails(Result):
    """An error, as in RFC 9457."""

    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="A stable name for the cause, such as `policy_not_found`.")
    detail: str = Field(description="What to change.")
    errors: list[FieldError] | None = optional("For invalid input: what is wrong, by field.")


class ServiceError(Exception):
    def __init__(
        self, status: int, code: str, detail: str, errors: list[FieldError] | None = None
    ) -> None:
        super().__init__(detail)
        title = HTTPStatus(status).phrase
        self.details = ProblemDetails(
            title=title, status=status, code=code, detail=detail, errors=errors
        )


StoreCause = Literal[
    "unreachable", "out_of_memory", "read_only", "disk", "locked", "denied", "error"
]
STORE_CAUSES: dict[StoreCause, str] = {
    "unreachable": "The store cannot be reached. Try again shortly.",
    "out_of_memory": "The store is out of memory, and refuses writes. Give it more.",
    "read_only": "The store is read-only, and refuses writes. After a failover, try again shortly.",
    "disk": "The store's disk is full or failing. Make room on it.",
    "locked": "The store is locked by another writer. Try again shortly.",
    "denied": "The store denies access. Check the password, and what its user may do.",
    "error": "The store answered with an error. The service's log has it.",
}


class StoreUnavailable(ServiceError):
    def __init__(self, cause: StoreCause, reply: str) -> None:
        super().__init__(503, "store_unavailable", STORE_CAUSES[cause])
        self.cause = cause
        self.reply = reply  # for the log: it can name hosts and files


def as_service_error(error: ServiceError | SolverError) -> ServiceError:
    if isinstance(error, ServiceError):
        return error
    return invalid_at("", error.message, error.code)


def invalid_at(pointer: str, detail: str, code: str) -> ServiceError:
    """Build a 422 error for the field at `pointer`, a JSON Pointer (empty for all the input)."""
    return ServiceError(422, code, detail, [FieldError(pointer=pointer, detail=detail)])


def invalid_input(failures: Sequence[Mapping[str, Any]]) -> ServiceError:
    """Build a 422 error from pydantic's validation errors.

    The error never echoes the input, which may be huge or not JSON.
    """
    errors = [
        FieldError(pointer=_pointer(each["loc"]), detail=each["msg"].removeprefix("Value error, "))
        for each in failures[:_MAX_ERRORS]
    ]
    kinds = {each["type"] for each in failures}
    code = next((code for code in _OWN_CODES if code in kinds), "invalid_input")
    places: dict[str, str] = {}
    for error in errors:
        places.setdefault(error.detail, error.pointer.lstrip("/") or "input")
    detail = "; ".join(f"{place}: {message}" for message, place in places.items())
    return ServiceError(422, code, detail, errors)


def _pointer(location: Sequence[str | int]) -> str:
    # Pydantic puts the kind of a demand curve after `demand`, where the document has no such level.
    steps = [
        s
        for before, s in zip(("", *location), location, strict=False)
        if before != "demand" or s == "kind"
    ]
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)
