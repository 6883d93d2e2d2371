"""Parse JSON from request bodies and files, and define the size limits of both JSON and logs."""

import json
from typing import Any

import jiter

from service.errors import ServiceError

MAX_JSON_BYTES = 2 * 2**20
MAX_PLAIN_LOG_BYTES = 64 * 2**20
MAX_COMPRESSED_BYTES = 256 * 2**20


def too_large(limit: int, kind: str) -> ServiceError:
    return ServiceError(413, "too_large", f"The limit is {limit // 2**20} MB of {kind}.")


def parse_json(data: bytes) -> Any:
    """Parse JSON in any Unicode encoding. NaN, repeated keys and deep nesting are refused."""
    try:
        encoding = json.detect_encoding(data)
        if encoding != "utf-8":
            data = data.decode(encoding).encode()
        return jiter.from_json(data, allow_inf_nan=False, catch_duplicate_keys=True)
    except ValueError as error:
        cause = str(error)[:200]
        raise ServiceError(400, "invalid_json", f"This is not valid JSON: {cause}.") from None
