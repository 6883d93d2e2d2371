"""Read a request's body, if it is of the right type and size."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import closing
from io import BytesIO

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.requests import ClientDisconnect, Request

from service.documents import MAX_COMPRESSED_BYTES, MAX_JSON_BYTES, MAX_PLAIN_LOG_BYTES, too_large
from service.errors import ServiceError, invalid_at

_COMPRESSED = (b"\x1f\x8b", b"PK", b"PAR1")  # how gzip, zip and Parquet begin
_MULTIPART = "multipart/form-data"
_LOG_ENCODINGS = ("", "identity", "gzip", "x-gzip")
_LOG_TYPES = (
    *("text/csv", "application/csv", "text/tab-separated-values", "text/plain"),
    *("application/gzip", "application/x-gzip", "application/zip", "application/x-zip-compressed"),
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/vnd.ms-excel",  # what Windows calls a .csv
    *("application/jsonl", "application/jsonlines", "application/x-jsonlines"),
    *("application/ndjson", "application/x-ndjson", "application/octet-stream"),
    *("application/vnd.apache.parquet", "application/x-parquet", "application/parquet"),
)


SizeCheck = Callable[[int, bytes], None]  # takes a body's size as known so far, and its first bytes


async def read_json(request: Request) -> bytes:
    _require_type(request, ["application/json"])
    return await _read(request, _check_json_size)


async def read_log_body(request: Request) -> bytes:
    """Return the raw bytes of a log sent as a request's body, checking its media type and size.

    The log may be CSV or any other supported format, and may be compressed. Its parser later
    detects which from the bytes.
    """
    _require_type(request, _LOG_TYPES)
    if request.headers.get("content-encoding", "").lower() not in _LOG_ENCODINGS:
        detail = "Send the log with Content-Encoding: gzip, or with none."
        raise ServiceError(415, "unsupported_media_type", detail)
    return await _read(request, _check_log_size)


async def read_logs(request: Request, names: Sequence[str]) -> dict[str, bytes]:
    """Read the logs in a multipart form, and return each one's bytes by the name of its part.

    `names` lists the parts allowed, and the first is required. That log may also be sent alone, as
    the whole body.
    """
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind.decode("latin-1").lower() != _MULTIPART:
        return {names[0]: await read_log_body(request)}
    if request.headers.get("content-encoding", "").lower() not in _LOG_ENCODINGS[:2]:
        detail = "Compress each file of a form, and send the form with no Content-Encoding."
        raise ServiceError(415, "unsupported_media_type", detail)
    _check_form_size(_announced(request))
    try:
        with closing(_Form(options.get(b"boundary", b""), names)) as form:
            async for chunk in _chunks(request):
                form.write(chunk)
            return form.files()
    except FormParserError as error:
        detail = f"This is not valid {_MULTIPART}: {str(error)[:200]}."
        raise ServiceError(400, "bad_request", detail) from None


class _Body:
    """A buffer for a request body or a form's part, which checks its size as bytes arrive."""

    def __init__(self, check_size: SizeCheck, announced: int = 0) -> None:
        self._check_size, self._announced, self._start = check_size, announced, b""
        self.bytes = BytesIO()  # hands over its buffer, where joining chunks would copy them
        self.write(b"")

    def write(self, chunk: bytes) -> None:
        self._start = (self._start + chunk[:4])[:4]
        self._check_size(max(self._announced, self.bytes.tell() + len(chunk)), self._start)
        self.bytes.write(chunk)


class _Form:
    """Parses a multipart form's files into memory, holding each to a log's size limits.

    Starlette's own parser would spool them to disk.
    """

    def __init__(self, boundary: bytes, names: Sequence[str]) -> None:
        if not boundary:
            raise FormParserError("its Content-Type names no boundary")
        self._parts: dict[str, _Body] = {}
        self._complete = False
        self._names, self._name, self._header, self._size = names, "", [b"", b""], 0
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._extend(0, data[start:end]),
                "on_header_value": lambda data, start, end: self._extend(1, data[start:end]),
                "on_header_end": self._end_header,
                "on_headers_finished": self._begin_part,
                "on_part_data": lambda data, start, end: self._part.write(data[start:end]),
                "on_end": lambda: setattr(self, "_complete", True),
            },
        )

    def write(self, chunk: bytes) -> None:
        self._size += len(chunk)
        _check_form_size(self._size)
        self._parser.write(chunk)

    def files(self) -> dict[str, bytes]:
        if not self._complete:
            raise FormParserError("it does not end with its boundary")
        if (first := self._names[0]) not in self._parts:
            raise invalid_at(f"/{first}", f"The form needs a part {first!r}.", "invalid_input")
        return {name: part.bytes.getvalue() for name, part in self._parts.items()}

    def close(self) -> None:
        """Free the files' buffers now.

        The parser's callbacks form a reference cycle, which would hold them until garbage
        collection.
        """
        for part in self._parts.values():
            part.bytes.close()

    def _extend(self, half: int, text: bytes) -> None:
        self._header[half] += text

    def _end_header(self) -> None:
        (field, value), self._header = self._header, [b"", b""]
        if field.lower() == b"content-disposition":
            self._name = parse_options_header(value)[1].get(b"name", b"").decode("latin-1")

    def _begin_part(self) -> None:
        name, self._name = self._name, ""
        if name not in self._names or name in self._parts:
            detail = f"Send the parts {' and '.join(self._names)} once each, not {name[:40]!r}."
            raise invalid_at("", detail, "invalid_input")
        self._part = self._parts[name] = _Body(_check_log_size)


def _require_type(request: Request, accepted: Sequence[str]) -> None:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in accepted:
        detail = f"Send the header Content-Type: {accepted[0]}."
        raise ServiceError(415, "unsupported_media_type", detail)


def _announced(request: Request) -> int:
    return int(request.headers.get("content-length", 0))


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    try:
        async for chunk in request.stream():
            yield chunk
    except ClientDisconnect:
        raise ServiceError(400, "bad_request", "The body was cut short.") from None


async def _read(request: Request, check_size: SizeCheck) -> bytes:
    body = _Body(check_size, _announced(request))
    with body.bytes:
        async for chunk in _chunks(request):
            body.write(chunk)
        return body.bytes.getvalue()


def _check_json_size(size: int, start: bytes) -> None:
    if size > MAX_JSON_BYTES:
        raise too_large(MAX_JSON_BYTES, "JSON")


def _check_log_size(size: int, start: bytes) -> None:
    may_be_compressed = any(mark[: len(start)] == start[: len(mark)] for mark in _COMPRESSED)
    if size > (MAX_COMPRESSED_BYTES if may_be_compressed else MAX_PLAIN_LOG_BYTES):
        compressed = f"{MAX_COMPRESSED_BYTES // 2**20} MB"
        raise too_large(MAX_PLAIN_LOG_BYTES, f"plain log, or {compressed} as gzip, zip or Parquet")


def _check_form_size(size: int) -> None:
    if size > MAX_COMPRESSED_BYTES:
        raise too_large(MAX_COMPRESSED_BYTES, "files in one form")
