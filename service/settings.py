"""A deployment's settings, read from SPOTBAND_* environment variables.

An unknown SPOTBAND_* variable draws a warning, since a misspelt one can leave a server open.
"""

import json
import logging
import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "SPOTBAND_"
_LARGEST_SECRET_FILE = 2**20

log = logging.getLogger(__name__)

_OF_THE_COMMAND_LINE = ("host", "port", "workers", "url", "key", "key_file", "author")
# What Kubernetes sets for every Service whose name starts with spotband.
_SERVICE_LINK = re.compile(r".*_(service_(host|port\w*)=|port_\d+_(tcp|udp|sctp)|port=\w+://)")


def host_name(address: str) -> str:
    """Return the host name in a URL or a `host:port`, or an empty string if there is none."""
    try:
        return (urlsplit(address if "//" in address else f"//{address}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _split_keys(text: object) -> object:
    if not isinstance(text, str):
        return text
    if not all(re.fullmatch("[!-~]+", key) for key in _items(text)):
        raise ValueError("keys must be printable ASCII without spaces, separated by commas")
    return _items(text)


def _split_urls(text: object) -> object:
    # A comma inside a password is not followed by a scheme.
    return re.split(r"\s*,\s*(?=rediss?://)", text.strip()) if isinstance(text, str) else text


def _read_secrets(path: Path, variable: str) -> str:
    """Read a file of secrets, and return its lines joined by commas, without comment lines."""
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(_LARGEST_SECRET_FILE + 1)
        lines = [line.strip() for line in data.decode(json.detect_encoding(data)).splitlines()]
    except OSError as error:
        raise ValueError(f"cannot read the file that {variable} names: {error.strerror}") from None
    except UnicodeError:
        lines = []
    text = ",".join(line for line in lines if line and not line.startswith("#"))
    # With no keys the service would be open, which cannot be what was meant.
    if not _items(text) or len(data) > _LARGEST_SECRET_FILE:
        raise ValueError(f"the file that {variable} names is empty, over 1 MB, or not text")
    return text


Keys = Annotated[list[SecretStr], NoDecode, BeforeValidator(_split_keys)]
Finite = Annotated[float, Field(gt=0, le=1e6)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    # Each file comes before the setting that is read from it.
    redis_url_file: Path | None = None
    api_keys_file: Path | None = None
    read_keys_file: Path | None = None
    redis_url: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split_urls)] = []
    api_keys: Keys = []
    read_keys: Keys = []
    allow_anonymous: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    root_path: str = ""
    data_dir: Path = Field(default_factory=lambda: user_data_path("spotband"))
    policy_ttl_days: Finite = 30
    cache_mb: Finite = 256
    header_timeout_seconds: Finite = 20
    body_timeout_seconds: Finite = 20
    solver_processes: int = Field(default=2, ge=1)
    solver_queue: int = Field(default=16, ge=0)
    solver_deadline_seconds: Finite = 120
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    @property
    def sqlite_path(self) -> Path:
        return self.data_dir.expanduser() / "spotband.sqlite3"

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.read_keys)

    @field_validator("redis_url", "api_keys", "read_keys", mode="before")
    @classmethod
    def _from_file(cls, given: object, info: ValidationInfo) -> object:
        field = f"{info.field_name}_file"
        path, variable = info.data.get(field), PREFIX + field.upper()
        if path and given:
            raise ValueError(f"set either this or {variable}, not both")
        return _read_secrets(path, variable) if path else given

    @field_validator("redis_url")
    @classmethod
    def _readable(cls, urls: list[SecretStr]) -> list[SecretStr]:
        for url in urls:
            from service.store.redis.address import parse_address  # redis-py is slow to import

            parse_address(url.get_secret_value())
        return urls

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _bare_names(cls, hosts: str | list[str]) -> list[str]:
        names = [host_name(host) for host in (_items(hosts) if isinstance(hosts, str) else hosts)]
        if not all(re.fullmatch(r"[a-z0-9*_.:-]+", name) for name in names):
            raise ValueError("expected ASCII host names with commas: prices.example,*.lab.example")
        return names

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, text: str) -> str:
        path = f"/{text.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
            raise ValueError("expected the path of the proxy's prefix, such as /pricing")
        # A request may come with or without the prefix, so the two must not look alike.
        if re.fullmatch("/(v1(/markets|/policies)?|console|swagger|docs|metrics)", path):
            raise ValueError(f"{path} is one of the service's own paths: choose another prefix")
        return path


def warn_of_unknown_variables() -> None:
    known = [*Settings.model_fields, *_OF_THE_COMMAND_LINE]
    for variable, value in sorted(os.environ.items()):
        name = variable[len(PREFIX) :].lower()
        if not variable.upper().startswith(PREFIX) or name in known:
            continue
        if not _SERVICE_LINK.match(f"_{name}={value}"):
            nearest = get_close_matches(name, known, n=1)
            hint = f" Did you mean {PREFIX}{nearest[0].upper()}?" if nearest else ""
            log.warning("%s is not a setting, and is ignored.%s", variable, hint)
