"""The stored form of every value: JSON with a format version and a checksum.

{"format":1,"sha256":"<of the data's bytes>","data":<data>}
"""

import hashlib
from typing import TypeVar

import msgspec

T = TypeVar("T")

_START = b'{"format":1,"sha256":"'
_MIDDLE = b'","data":'


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def seal(data: bytes, known_checksum: str | None = None) -> bytes:
    return b"".join((_START, (known_checksum or checksum(data)).encode(), _MIDDLE, data, b"}"))


def unseal(record: bytes | None) -> bytes | None:
    """The data, or None for a record that is missing, damaged or of another format."""
    if record is None:
        return None
    data = record[len(_START) + 64 + len(_MIDDLE) : -1]
    return data if seal(data) == record else None


def decode(record: bytes | None, kind: type[T]) -> T | None:
    """The data as a msgspec type. None as for `unseal`, or if it has another shape."""
    try:
        return msgspec.json.decode(unseal(record) or b"", type=kind)
    except msgspec.DecodeError:
        return None
