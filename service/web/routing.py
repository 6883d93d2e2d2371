"""Make routers that limit a JSON body's size and parse it strictly, which FastAPI does not."""

from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from service.documents import parse_json
from service.errors import invalid_at
from service.web.bodies import read_json


def new_router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=_Route, generate_unique_id_function=lambda r: r.name)


def refuse_repeats(request: Request, names: Iterable[str]) -> None:
    """Raise a 422 if the query has any of `names` twice, where FastAPI would keep the last."""
    for name in names:
        if len(request.query_params.getlist(name)) > 1:
            raise invalid_at(f"/{name}", f"Give {name} once.", "invalid_input")


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        usual = super().get_route_handler()

        async def with_json(request: Request) -> Response:
            return await usual(_ParsedRequest(request, await read_json(request)))

        return usual if self.body_field is None else with_json


class _ParsedRequest(Request):
    def __init__(self, request: Request, body: bytes) -> None:
        super().__init__(request.scope, request.receive)
        self._bytes, self._document = body, parse_json(body)

    async def body(self) -> bytes:
        return self._bytes

    async def json(self) -> Any:
        return self._document
