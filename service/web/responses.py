"""Responses, and the entity tags that make them conditional."""

from typing import Any

import orjson
from starlette.responses import Response

from service.errors import ProblemDetails

PROBLEM_JSON = "application/problem+json"

_HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class LiveJson(Response):
    """JSON that no cache may keep, built with the least work."""

    def __init__(self, content: Any) -> None:
        self.status_code, self.background = 200, None
        self.body = orjson.dumps(content)
        self.raw_headers = [
            (b"content-type", b"application/json"),
            (b"content-length", b"%d" % len(self.body)),
            (b"cache-control", b"no-store"),
        ]


def error_response(details: ProblemDetails) -> Response:
    headers = _HEADERS_BY_STATUS.get(details.status)
    return Response(details.model_dump_json(), details.status, headers, PROBLEM_JSON)


def names_tag(header: str, tag: str, *, weak: bool = False) -> bool:
    """Whether an If-Match or If-None-Match header covers the entity tag, quoted or not."""
    tags = [each.strip() for each in header.split(",")]
    return "*" in tags or tag in (each.removeprefix("W/" * weak).strip('"') for each in tags)
