"""Make bytes or any stream readable several times over, without loading a large log into memory."""

import io
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from solver.records.files.limits import check_size
from solver.records.files.sheet import Opener
from solver.records.log import invalid

_MAX_IN_MEMORY = 64 * 2**20


def reopener(data: bytes | IO[bytes], stack: ExitStack, *, copy: bool = False) -> Opener:
    """Return a function that opens a new stream over `data` each time that it is called.

    A stream that cannot seek is first copied to a temporary file, which `stack` closes. `copy`
    forces that, for a stream that seeks only slowly.
    """
    file = io.BytesIO(data) if isinstance(data, bytes | bytearray) else data
    if copy or not file.seekable():
        file = _copied(file, stack)
    origin = file.tell()
    check_size(file.seek(0, io.SEEK_END) - origin)
    return lambda: io.BufferedReader(_View(file, origin))


def _copied(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Copy a stream into a temporary file, which can be read more than once."""
    copy = stack.enter_context(SpooledTemporaryFile(_MAX_IN_MEMORY))  # noqa: SIM115
    while chunk := stream.read(2**20):
        check_size(copy.tell() + len(chunk))
        try:
            copy.write(chunk)
        except OSError as error:
            raise invalid(
                f"The log needs a temporary file, and there is none to be had ({error.strerror}). "
                "Send it packed once, with gzip."
            ) from None
    copy.seek(0)
    return copy


class _View(io.RawIOBase):
    """A reader of a shared file with its own position, so that passes over the file can overlap."""

    def __init__(self, file: IO[bytes], origin: int) -> None:
        self._file, self._origin, self._position = file, origin, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        size = self._file.seek(0, io.SEEK_END) - self._origin
        self._position = max(0, offset + (0, self._position, size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._origin + self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
