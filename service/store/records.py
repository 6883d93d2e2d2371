"""Wrap every stored value in a JSON record with a format version and a checksum, and unwrap it.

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
    """Wrap JSON `data` in a record to store. Pass its checksum, if known, to save hashing it."""
    return b"".join((_START, (known_checksum or checksum(data)).encode(), _MIDDLE, data, b"}"))


def unseal(record: bytes | None) -> bytes | None:
    """Return a record's data, or None if the record is missing, damaged or of another format."""
    if record is None:
        return None
    data = record[len(_START) + 64 + len(_MIDDLE) : -1]
    return data if seal(data) == record else None


def decode(record: bytes | None, kind: type[T]) -> T | None:
    """Decode a record's data as the msgspec type `kind`; None if unreadable or of another shape."""
    try:
        return msgspec.json.decode(unseal(record) or b"", type=kind)
    except msgspec.DecodeError:
        return None
