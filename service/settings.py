"""Everything that a deployment can set, read from SPOTBAND_* environment variables."""

import re
from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from redis.asyncio.connection import parse_url


def _split_keys(text: object) -> object:
    if not isinstance(text, str):
        return text
    keys = [key.strip() for key in text.split(",") if key.strip()]
    if not all(re.fullmatch("[!-~]+", key) for key in keys):
        raise ValueError("keys must be printable ASCII without spaces, separated by commas")
    return keys


def _split_urls(text: object) -> object:
    # A comma inside a password is not followed by a scheme.
    return re.split(r"\s*,\s*(?=rediss?://)", text.strip()) if isinstance(text, str) else text


Keys = Annotated[list[SecretStr], NoDecode, BeforeValidator(_split_keys)]
Finite = Annotated[float, Field(gt=0, le=1e6)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SPOTBAND_", env_ignore_empty=True, frozen=True)

    redis_url: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split_urls)] = []
    data_dir: Path = Field(default_factory=lambda: user_data_path("spotband"))
    api_keys: Keys = []
    read_keys: Keys = []
    allow_anonymous: bool = False
    policy_ttl_days: Finite = 30
    cache_mb: Finite = 256
    solver_processes: int = Field(default=2, ge=1)
    solver_queue: int = Field(default=16, ge=0)
    solver_deadline_seconds: Finite = 120
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    @property
    def sqlite_path(self) -> Path:
        return self.data_dir.expanduser() / "spotband.sqlite3"

    @field_validator("redis_url")
    @classmethod
    def _readable(cls, urls: list[SecretStr]) -> list[SecretStr]:
        try:
            for url in urls:
                parse_url(url.get_secret_value())
        except ValueError:
            # The parser's own message can quote the password.
            raise ValueError("expected redis://[:password@]host:port or rediss://…") from None
        return urls
