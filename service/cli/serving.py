"""Check the settings, then run the service on uvicorn."""

import ipaddress
import os
import signal
import socket
import sqlite3
import sys
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any, cast

import uvicorn
from pydantic import ValidationError
from starlette.types import ASGIApp

from service.cli.loading import collector_paused
from service.cli.parsing import BadInput
from service.settings import Settings
from service.store.sqlite import connect
from service.telemetry.logs import log_config
from service.telemetry.metrics import SHARED_DIRECTORY
from service.web.protocol import HttpProtocol

UVICORN_OPTIONS: dict[str, Any] = {
    "access_log": False,
    "proxy_headers": False,
    "server_header": False,
    "ws": "none",
    "timeout_keep_alive": 75,  # longer than the usual load balancer's 60 s
}


def serve(host: str, port: int, workers: int) -> None:
    with collector_paused():
        settings = _checked_settings(host)
    # uvicorn raises SIGTERM again after a graceful shutdown, which would look like a crash.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    protocol = partial(HttpProtocol, header_timeout=settings.header_timeout_seconds)
    with TemporaryDirectory(prefix="spotband-metrics-") as shared:
        if workers > 1:
            os.environ[SHARED_DIRECTORY] = shared
        uvicorn.run(
            f"{__name__}:built_app",
            factory=True,
            http=cast(type[HttpProtocol], protocol),
            host=host,
            port=port,
            workers=workers,
            log_config=log_config(settings.log_level),
            timeout_graceful_shutdown=int(settings.solver_deadline_seconds) + 5,
            **UVICORN_OPTIONS,
        )


def built_app() -> ASGIApp:
    """Return the ASGI app, with its OpenAPI spec built. uvicorn calls this in each worker."""
    with collector_paused():
        from service.app import create_app

        app = create_app()
        app.openapi()
    return app


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # Only the name and the rule: the value may be a secret.
        first = error.errors()[0]
        rule = first["msg"].removeprefix("Value error, ")
        raise BadInput(f"SPOTBAND_{str(first['loc'][0]).upper()}: {rule}") from None


def _checked_settings(host: str) -> Settings:
    settings = read_settings()
    if not (settings.has_keys or settings.allow_anonymous or _is_loopback(host)):
        raise BadInput(
            f"Anyone who can reach {host} could change your prices. Set SPOTBAND_API_KEYS, or "
            "SPOTBAND_ALLOW_ANONYMOUS=true if something else guards the port."
        )
    if not settings.redis_url:
        try:
            connect(settings.sqlite_path).close()
        except (OSError, sqlite3.Error) as error:
            raise BadInput(
                f"Cannot use {settings.sqlite_path}: {error}. Check SPOTBAND_DATA_DIR."
            ) from None
    return settings


def _is_loopback(host: str) -> bool:
    try:
        addresses = socket.getaddrinfo(host, None)
    except (OSError, UnicodeError):
        return False
    return all(ipaddress.ip_address(address[4][0]).is_loopback for address in addresses)
