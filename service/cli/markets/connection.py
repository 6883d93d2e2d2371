"""Send HTTP requests to the server at SPOTBAND_URL, retrying after temporary failures."""

import json
import os
import re
import ssl
from pathlib import Path
from time import monotonic, sleep
from typing import Any

import click
import httpx

from service.cli.parsing import BadInput
from service.cli.terminal import plain

PATIENCE_SECONDS = 15.0
_PATIENCE_AT_FIRST = 1.0  # a server that has never answered is more likely absent than restarting
_PASSING = (429, 502, 503, 504)
_TIMEOUT = httpx.Timeout(150, connect=5)  # a solve may take the server's whole deadline


class Failed(click.ClickException):
    """A failed request or market operation. `code` is the server's error code, if it gave one."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(plain(message))
        self.code = code


class Connection:
    """An HTTP connection to the server, which threads may share.

    Requests are retried, so every request must be safe to repeat.
    """

    def __init__(self) -> None:
        url = _url()
        self.address = str(url.copy_with(userinfo=b"")).rstrip("/")
        self._client = httpx.Client(
            base_url=url,
            headers=_credentials(),
            timeout=_TIMEOUT,
            # Loading the certificates would take longer than the rest of a command.
            verify=url.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            mounts={"all://127.0.0.1": None, "all://localhost": None},  # never through a proxy
        )
        self._heard = False
        self._succeeded_at = 0.0
        self._hopeless: Failed | None = None

    def close(self) -> None:
        self._hopeless = Failed("Stopped.")
        self._client.close()

    def request(self, method: str, path: str, **options: Any) -> Any:
        """Send a request, retrying temporary failures, and return the response's parsed JSON.

        Raises Failed on an error. Once the server has stayed unavailable through the retries, or
        has refused the API key, every later request fails at once.
        """
        pause, failing_since = 0.1, None
        while not self._hopeless:
            try:
                response = self._client.request(method, path, **options)
            except httpx.RequestError as error:
                cause = str(error).rstrip(".") or type(error).__name__
                failure = Failed(f"Cannot reach {self.address}: {cause}. Check SPOTBAND_URL.")
            else:
                self._heard = True
                if response.is_success:
                    self._succeeded_at = monotonic()
                    return self._json(response)
                failure = self._failure(response)
                if response.status_code in (401, 403):
                    self._hopeless = failure
                if response.status_code not in _PASSING or failure.code == "deadline_exceeded":
                    raise failure
                if (asked := response.headers.get("retry-after", "")).isdecimal():
                    pause = max(pause, int(asked))
            failing_since = failing_since or monotonic()
            patience = PATIENCE_SECONDS if self._heard else _PATIENCE_AT_FIRST
            if monotonic() + pause > failing_since + patience:
                if failure.code in ("", "store_unavailable") and self._succeeded_at < failing_since:
                    self._hopeless = failure
                raise failure
            sleep(pause)
            pause = min(2 * pause, 2)
        raise Failed(self._hopeless.message, self._hopeless.code)

    def _json(self, response: httpx.Response) -> Any:
        try:
            return None if response.status_code == 204 else response.json()
        except ValueError:
            raise self._not_spotband() from None

    def _not_spotband(self) -> Failed:
        return Failed(f"{self.address} does not answer as Spotband does. Check SPOTBAND_URL.")

    def _failure(self, response: httpx.Response) -> Failed:
        try:
            code, detail = (str(response.json()[field]) for field in ("code", "detail"))
        except (ValueError, KeyError, TypeError):
            answer = f"{response.status_code} {response.reason_phrase}"
            return Failed(f"{self.address} answered {answer}. Check SPOTBAND_URL.")
        if code == "unauthorized":
            detail = f"{self.address} needs a valid key. Set SPOTBAND_KEY."
        elif code == "not_found":
            detail = f"{self.address} lacks this route. Check SPOTBAND_URL, or upgrade the server."
        return Failed(detail, code)


def _url() -> httpx.URL:
    port = os.environ.get("SPOTBAND_PORT", "")
    local = f"http://127.0.0.1:{port if port.isdecimal() else 8000}"
    try:
        url = httpx.URL(os.environ.get("SPOTBAND_URL", "").strip() or local)
        if url.scheme in ("http", "https") and url.host and not url.query:
            return url
    except httpx.InvalidURL:
        pass
    raise BadInput("SPOTBAND_URL must be an address such as https://pricing.example.com.")


def _credentials() -> dict[str, str]:
    key = os.environ.get("SPOTBAND_KEY", "").strip()
    if file := os.environ.get("SPOTBAND_KEY_FILE"):
        if key:
            raise BadInput("Set either SPOTBAND_KEY or SPOTBAND_KEY_FILE, not both.")
        key = _key_in(Path(file))
    if not re.fullmatch("[!-~]*", key):
        raise BadInput("SPOTBAND_KEY must be one key, in printable ASCII without spaces.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _key_in(file: Path) -> str:
    try:
        data = file.expanduser().read_bytes()
    except OSError as error:
        raise BadInput(f"SPOTBAND_KEY_FILE: cannot read {file}: {error.strerror}.") from None
    lines = data.decode(json.detect_encoding(data), "replace").splitlines()
    key = " ".join(line for line in lines if not line.startswith("#")).strip()
    if not re.fullmatch("[!-~]+", key):
        raise BadInput(f"SPOTBAND_KEY_FILE: {file} must hold one key, and nothing else.")
    return key
