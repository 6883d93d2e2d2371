"""The console at / and the interactive docs at /docs. Neither loads anything from elsewhere."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_STATIC = Path(__file__).parent / "static"
_OWN_FILES_ONLY = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"
}


def router() -> APIRouter:
    routes = APIRouter(include_in_schema=False)
    routes.mount("/console", StaticFiles(directory=_STATIC))
    routes.mount("/swagger", StaticFiles(packages=[("fastapi_swagger", "resources")]))

    @routes.get("/")
    async def console() -> Response:
        return FileResponse(_STATIC / "index.html", headers=_OWN_FILES_ONLY)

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
