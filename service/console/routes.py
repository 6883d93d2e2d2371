"""Serve the console at / and the API docs at /docs. Neither loads anything from another host."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

_STATIC = Path(__file__).parent / "static"
_OWN_FILES_ONLY = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"
}
# Otherwise browsers guess how long to keep a file, and after an upgrade mix old modules with new.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        return response


def router() -> APIRouter:
    routes = APIRouter(include_in_schema=False)
    routes.mount("/console", _Files(directory=_STATIC))
    routes.mount("/swagger", _Files(packages=[("fastapi_swagger", "resources")]))

    @routes.get("/")
    async def console() -> Response:
        return FileResponse(_STATIC / "index.html", headers=_OWN_FILES_ONLY | _REVALIDATE)

    @routes.get("/docs")
    async def docs() -> Response:
        # Relative addresses also work behind a proxy that adds a prefix.
        return get_swagger_ui_html(
            title="Spotband API",
            openapi_url="openapi.json",
            swagger_js_url="swagger/swagger-ui-bundle.js",
            swagger_css_url="swagger/swagger-ui.css",
            swagger_favicon_url="swagger/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None},
        )

    return routes
