"""The route class: strict bodies for every route, and shortcuts for those in the call path."""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from service.documents import MAX_CSV_BYTES, MAX_JSON_BYTES, parse_json, too_large
from service.errors import ServiceError

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])
Shortcut = Callable[[Request], Awaitable[Response | None]]


def new_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=_Route, generate_unique_id_function=lambda r: r.name)


def with_shortcut(shortcut: Shortcut) -> Callable[[Endpoint], Endpoint]:
    """Try `shortcut` first. When it returns None, the endpoint validates and answers as usual.

    The framework's validation costs more than a quote does, so the plainest requests skip it.
    """

    def decorate(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["shortcut"] = shortcut
        return endpoint

    return decorate


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        usual = super().get_route_handler()
        shortcut: Shortcut | None = getattr(self.endpoint, "shortcut", None)
        takes_json = self.body_field is not None

        async def handle(request: Request) -> Response:
            if takes_json:
                body = await _read(request, "application/json", MAX_JSON_BYTES, "JSON")
                request = _ParsedRequest(request, body)
            return (shortcut and await shortcut(request)) or await usual(request)

        return handle


class _ParsedRequest(Request):
    def __init__(self, request: Request, body: bytes) -> None:
        super().__init__(request.scope, request.receive)
        self._bytes, self._document = body, parse_json(body)

    async def body(self) -> bytes:
        return self._bytes

    async def json(self) -> Any:
        return self._document


async def read_csv(request: Request) -> bytes:
    return await _read(request, "text/csv", MAX_CSV_BYTES, "CSV")


async def _read(request: Request, media_type: str, limit: int, kind: str) -> bytes:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != media_type:
        detail = f"Send the header Content-Type: {media_type}."
        raise ServiceError(415, "unsupported_media_type", detail)
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large(limit, kind)
    chunks, size = [], 0
    async for chunk in request.stream():
        chunks.append(chunk)
        if (size := size + len(chunk)) > limit:
            raise too_large(limit, kind)
    return b"".join(chunks)
