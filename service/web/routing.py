"""The route class: strict bodies for every route, and shortcuts for those in the call path."""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from service.documents import parse_json
from service.web.bodies import read_csv as read_csv
from service.web.bodies import read_json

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
                body = await read_json(request)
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
