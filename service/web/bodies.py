"""Read a request's body, if it is of the right type and size."""

from collections.abc import Sequence
from io import BytesIO

from starlette.requests import Request

from service.documents import MAX_CSV_BYTES, MAX_JSON_BYTES, too_large
from service.errors import ServiceError

_LOG_TYPES = (
    *("text/csv", "application/csv", "text/tab-separated-values", "text/plain"),
    *("application/gzip", "application/x-gzip", "application/zip", "application/x-zip-compressed"),
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/vnd.ms-excel",  # what Windows calls a .csv
    *("application/jsonl", "application/jsonlines", "application/x-jsonlines"),
    *("application/ndjson", "application/x-ndjson", "application/octet-stream"),
)


async def read_json(request: Request) -> bytes:
    _require_type(request, ["application/json"])
    return await _read(request, MAX_JSON_BYTES, "JSON")


async def read_csv(request: Request) -> bytes:
    """A log as it was sent, compressed or not: its reader knows the format by the bytes."""
    _require_type(request, _LOG_TYPES)
    if request.headers.get("content-encoding", "").lower() not in (
        "",
        "identity",
        "gzip",
        "x-gzip",
    ):
        detail = "Send the log with Content-Encoding: gzip, or with none."
        raise ServiceError(415, "unsupported_media_type", detail)
    return await _read(request, MAX_CSV_BYTES, "CSV")


def _require_type(request: Request, accepted: Sequence[str]) -> None:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in accepted:
        detail = f"Send the header Content-Type: {accepted[0]}."
        raise ServiceError(415, "unsupported_media_type", detail)


async def _read(request: Request, limit: int, kind: str) -> bytes:
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large(limit, kind)
    with BytesIO() as body:  # hands over its buffer, where joining chunks would copy them
        async for chunk in request.stream():
            if body.tell() + len(chunk) > limit:
                raise too_large(limit, kind)
            body.write(chunk)
        return body.getvalue()
