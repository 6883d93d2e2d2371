"""Answer valid quote requests before they reach FastAPI, whose overhead exceeds a quote's cost.

A single quote is answered here only if its prices are in memory. Every other request passes through
to the routes, which give the same answers more slowly.
"""

import re
from types import SimpleNamespace

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import ServiceError
from service.quotes import batch
from service.quotes.plain import plain_batch, plain_state
from service.quotes.routes import BATCH_PATH, MARKET_PATH, POLICY_PATH, live_json
from service.quotes.sources import QuoteSources
from service.telemetry.metrics import ServiceMetrics
from service.web.bodies import read_json
from service.web.middleware.prefix import route_path
from service.web.responses import error_response

_SINGLE = re.compile("/v1/(?:markets/([^/]+)|policies/([^/]+))/quote")
# Requests are counted by their route's path.
_MARKET, _POLICY, _BATCH = (SimpleNamespace(path=p) for p in (MARKET_PATH, POLICY_PATH, BATCH_PATH))


class FastPath:
    def __init__(self, sources: QuoteSources, app: ASGIApp, *, metrics: ServiceMetrics) -> None:
        self._sources, self._app, self._metrics = sources, app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        method, answer = scope.get("method"), None
        if method == "GET":
            answer = self._single(scope)
        elif method == "POST" and route_path(scope) == BATCH_PATH:
            scope["route"] = _BATCH
            try:
                body = await read_json(Request(scope, receive))
            except ServiceError as error:
                return await error_response(error.details)(scope, receive, send)
            if requests := plain_batch(body):
                answer = await batch.answer(self._sources, self._metrics, *requests)
            receive = _giving_again(body, receive)
        if answer is None:
            return await self._app(scope, receive, send)
        body, headers = live_json(answer)
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    def _single(self, scope: Scope) -> object:
        path = _SINGLE.fullmatch(route_path(scope))
        if not (path and (state := plain_state(scope["query_string"]))):
            return None
        name, policy_id = path.groups()
        if not (source := self._sources.warm(name is not None, name or policy_id)):
            return None
        (x, y, at), (table, market, revision) = state, source
        scope["route"] = _MARKET if name else _POLICY
        try:
            quote = table.quote(x, y, table.row_at(at), market, revision)
        except ServiceError:
            return None
        self._metrics.count_quote(quote.reason)
        return quote


def _giving_again(body: bytes, receive: Receive) -> Receive:
    unread = [{"type": "http.request", "body": body}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again
