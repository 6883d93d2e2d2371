"""Parse and validate a Redis URL, before any connection is made."""

from dataclasses import dataclass, field
from typing import Any

from redis.asyncio.connection import (
    URL_QUERY_ARGUMENT_PARSERS,
    Connection,
    SSLConnection,
    parse_url,
)
from redis.exceptions import RedisError

# The library passes on any other option as text, and fails on it only when it connects.
_OPTIONS = {
    *URL_QUERY_ARGUMENT_PARSERS,
    *("host", "port", "path", "username", "password", "connection_class"),
    *("client_name", "lib_name", "lib_version", "encoding", "encoding_errors"),
    *("ssl_ca_certs", "ssl_ca_data", "ssl_ca_path", "ssl_cert_reqs", "ssl_ciphers"),
    *("ssl_certfile", "ssl_keyfile", "ssl_password"),
}
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


@dataclass(frozen=True)
class Address:
    """A parsed Redis URL, whose `options` are the keyword arguments for a connection.

    For a Sentinel URL, `primary` is the name of the primary to ask for, and otherwise None. The
    host in `options` is then the Sentinel's, and `sentinel_options` are for connecting to it.
    """

    options: dict[str, Any] = field(repr=False)
    primary: str | None
    sentinel_options: dict[str, Any] = field(repr=False)


def parse_address(url: str) -> Address:
    """Parse a Redis URL, or raise ValueError if it is invalid.

    The error's message quotes no value from the URL, since any could be part of a password.
    """
    try:
        options: dict[str, Any] = dict(parse_url(url))
    except ValueError:
        raise ValueError("expected redis://[:password@]host:port or rediss://…") from None
    primary = options.pop("sentinel", None)
    login = {name: options.pop(f"sentinel_{name}", None) for name in ("username", "password")}
    if any(login.values()) and not primary:
        raise ValueError("add ?sentinel=NAME, with the name that Sentinel has for the primary")
    if "ssl" in options:
        secure = _TRUTH.get(options.pop("ssl").lower())
        if secure is None or (not secure and options.get("connection_class") is SSLConnection):
            raise ValueError("leave out the option ssl: rediss:// uses TLS, and redis:// does not")
        if secure:
            options["connection_class"] = SSLConnection
    _check(options)
    return Address(options, primary, options | login | {"db": 0})


def _check(options: dict[str, Any]) -> None:
    if unknown := sorted(options.keys() - _OPTIONS):
        raise ValueError(f"the URL has an option that is not supported: {unknown[0][:40]!r}")
    own = {k: v for k, v in options.items() if k not in ("connection_class", "max_connections")}
    try:
        options.get("connection_class", Connection)(**own)
    except (TypeError, ValueError, RedisError):
        raise ValueError(
            "an option of the URL has a wrong value, or is for TLS and needs rediss://"
        ) from None
