"""Error responses, and the matching of entity tags for conditional requests."""

import re
from collections.abc import Iterable

from starlette.responses import Response

from service.errors import ProblemDetails

PROBLEM_JSON = "application/problem+json"

_ENCODING = re.compile("(-(gzip|deflate|br|zstd))+$")
_HEADERS_BY_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    503: {"Retry-After": "1"},
}


def error_response(details: ProblemDetails) -> Response:
    headers = _HEADERS_BY_STATUS.get(details.status)
    return Response(details.model_dump_json(), details.status, headers, PROBLEM_JSON)


def error_bytes(details: ProblemDetails, headers: Iterable[tuple[bytes, bytes]]) -> bytes:
    """Build a connection's last HTTP response as raw bytes, for an error that no route handles."""
    response = error_response(details)
    response.headers["Connection"] = "close"
    lines = [b"%s: %s" % header for header in (*headers, *response.raw_headers)]
    status_line = f"HTTP/1.1 {details.status} {details.title}".encode()
    return b"\r\n".join([status_line, *lines, b"", response.body])


def names_tag(header: str, tag: str) -> bool:
    """Whether an If-Match or If-None-Match `header` lists the ETag `tag`, or is `*`.

    Pass `tag` without quotes. The tag 3 matches 3 and "3", and also W/"3" and "3-gzip", which a
    compressing proxy makes of it: our tags name the content, however it is encoded.
    """
    tags = [each.strip() for each in header.split(",")]
    bare = (_ENCODING.sub("", each.removeprefix("W/").strip('"')) for each in tags)
    return "*" in tags or tag in bare
