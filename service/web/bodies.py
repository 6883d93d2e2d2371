"""Read a request's body, if it is of the right type and size."""

from collections.abc import Callable, Sequence
from io import BytesIO

from starlette.requests import ClientDisconnect, Request

from service.documents import MAX_COMPRESSED_BYTES, MAX_CSV_BYTES, MAX_JSON_BYTES, too_large
from service.errors import ServiceError

_GZIP, _ZIP = b"\x1f\x8b", b"PK"
_LOG_ENCODINGS = ("", "identity", "gzip", "x-gzip")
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
    return await _read(request, _check_json_size)


async def read_csv(request: Request) -> bytes:
    """A log as it was sent, compressed or not: its reader knows the format by the bytes."""
    _require_type(request, _LOG_TYPES)
    if request.headers.get("content-encoding", "").lower() not in _LOG_ENCODINGS:
        detail = "Send the log with Content-Encoding: gzip, or with none."
        raise ServiceError(415, "unsupported_media_type", detail)
    return await _read(request, _check_log_size)


def _require_type(request: Request, accepted: Sequence[str]) -> None:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in accepted:
        detail = f"Send the header Content-Type: {accepted[0]}."
        raise ServiceError(415, "unsupported_media_type", detail)


async def _read(request: Request, check_size: Callable[[int, bytes], None]) -> bytes:
    """`check_size` is given the least that the size can be, and the first bytes so far."""
    announced, start = int(request.headers.get("content-length", 0)), b""
    check_size(announced, start)
    with BytesIO() as body:  # hands over its buffer, where joining chunks would copy them
        try:
            async for chunk in request.stream():
                start = (start + chunk[:2])[:2]
                check_size(max(announced, body.tell() + len(chunk)), start)
                body.write(chunk)
        except ClientDisconnect:
            raise ServiceError(400, "bad_request", "The body was cut short.") from None
        return body.getvalue()


def _check_json_size(size: int, start: bytes) -> None:
    if size > MAX_JSON_BYTES:
        raise too_large(MAX_JSON_BYTES, "JSON")


def _check_log_size(size: int, start: bytes) -> None:
    may_be_compressed = _GZIP.startswith(start) or _ZIP.startswith(start)
    if size > (MAX_COMPRESSED_BYTES if may_be_compressed else MAX_CSV_BYTES):
        compressed = f"{MAX_COMPRESSED_BYTES // 2**20} MB"
        raise too_large(MAX_CSV_BYTES, f"plain log, or {compressed} compressed with gzip or zip")
