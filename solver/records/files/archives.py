"""Detect a file's format from its first bytes, and unpack gzips and zips."""

import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import IO, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from solver.records.files import delimited, keyed
from solver.records.files.limits import Budget, check_size
from solver.records.files.sheet import Opener, Sheet
from solver.records.files.streams import reopener
from solver.records.files.text import Text
from solver.records.log import invalid, shown

Parts = Iterator[tuple[str, list[Sheet]]]  # each member or worksheet, with its possible readings

_MAX_LAYERS = 3
_MAX_MEMBERS = 20
_MAX_MEMBER_LIST = 9 * 2**20  # bytes
_MAX_REPACKING = 30  # a packed file hardly shrinks when packed again, unless it was only stored
_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), b"PAR1\x15"
_NOT_READ = {
    (0, b"\xd0\xcf\x11\xe0"): "an old or encrypted Excel workbook",
    (0, b"%PDF"): "a PDF",
    (0, b"BZh"): "a bzip2 archive",
    (0, b"\xfd7zXZ"): "an xz archive",
    (0, b"\x28\xb5\x2f\xfd"): "a zstd archive",
    (0, b"7z\xbc\xaf"): "a 7z archive",
    (0, b"Rar!"): "a RAR archive",
    (257, b"ustar\0"): "a tar archive",
    (257, b"ustar  \0"): "a tar archive",
}
_DOCUMENTS = {".pdf", ".png", ".jpg", ".doc", ".docx", ".html", ".md"}


@contextmanager
def unpacked(data: bytes | IO[bytes], words: Sequence[str]) -> Iterator[Parts]:
    """Open a log file, unpack it if need be, and give a pair (name, readings) for each table in it.

    A zip has a table for each member, a workbook one for each worksheet, and a plain file just one.
    Each reading is a `Sheet`: one possible way to split the table into rows and cells, such as at
    commas or at tabs. `words` are words likely to be in the text, which help to guess its encoding.
    A file that is too large is refused before any of it is parsed.
    """
    with ExitStack() as cleanup:
        try:
            opener = reopener(data, cleanup)
            with opener() as file:
                budget = Budget(file.seek(0, io.SEEK_END))
            yield _as_sheets(list(_Unpacker(words, budget, cleanup).parts("", opener, layers=0)))
        except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, NotImplementedError) as error:
            message = f"The log is a gzip, zip or Excel file that is damaged or cut short: {error}."
            raise invalid(message) from None


def _as_sheets(parts: list[tuple[str, Text | Sheet]]) -> Parts:
    for name, part in parts:
        if isinstance(part, Text):
            yield name, keyed.sheets(part) or delimited.sheets(part)
        else:
            yield name, [part]


@dataclass(frozen=True)
class _Unpacker:
    words: Sequence[str]
    budget: Budget
    cleanup: ExitStack

    def parts(self, name: str, opener: Opener, layers: int) -> Iterator[tuple[str, Text | Sheet]]:
        """Unpack a file recursively, and yield (name, contents) for each file or worksheet in it.

        The contents are a `Text` for a text file, and a `Sheet` for Parquet or Excel. `layers` is
        the number of gzips and zips that enclose the file.
        """
        if layers > _MAX_LAYERS:
            raise invalid(f"The log is packed more than {_MAX_LAYERS} times over. Unpack it.")
        with opener() as stream:
            head = stream.read(512)
        for (position, signature), kind in _NOT_READ.items():
            if head.startswith(signature, position):
                raise invalid(f"The log is {kind}. Send CSV, JSON lines, Parquet or xlsx.")
        if layers and head.startswith((_GZIP, _PARQUET, *_ZIP)):
            self._measure_inner(opener)
            if not head.startswith(_GZIP):  # the others are read from the end, and back and forth
                opener = reopener(self.cleanup.enter_context(opener()), self.cleanup, copy=True)

        if head.startswith(_GZIP):
            yield from self.parts(name, partial(_gunzip, opener), layers + 1)
        elif head.startswith(_ZIP):
            file = cast(io.RawIOBase, self.cleanup.enter_context(opener()))
            yield from self._zipped(_ZipSource(file), layers)
        elif head.startswith(_PARQUET):
            from solver.records.files import parquet  # pyarrow is slow to import

            yield name, parquet.sheet(opener, self.budget)
        else:
            yield name, Text.of(opener, self.words, self.budget)

    def _measure_inner(self, opener: Opener) -> None:
        """Refuse an archive or Parquet file inside another archive, if it is suspiciously large.

        Its size is measured with only the outer archive unpacked. The limit is `_MAX_REPACKING`
        times the size of the file that the user sent.
        """
        with opener() as stream:
            # Such a file may take long to read, even if it unpacks to nothing.
            while chunk := stream.read(2**18):
                self.budget.check_ratio(len(chunk), _MAX_REPACKING)

    def _zipped(self, file: IO[bytes], layers: int) -> Iterator[tuple[str, Text | Sheet]]:
        archive = self.cleanup.enter_context(ZipFile(file))
        _check(archive)
        if "xl/workbook.xml" in archive.namelist():
            from solver.records.files import workbook  # openpyxl is slow to import

            yield from workbook.sheets(file, archive, self.budget)
        else:
            for member in _members(archive):
                yield from self.parts(member, partial(archive.open, member), layers + 1)


class _ZipSource(io.BufferedReader):
    """A stream of a zip's bytes that refuses any single read of over `_MAX_MEMBER_LIST` bytes.

    `zipfile` reads only the list of members in one piece, so this limits the size of that list.
    """

    def read(self, size: int | None = -1) -> bytes:
        if size and size > _MAX_MEMBER_LIST:
            raise invalid("The zip holds too many files, or is damaged. Send one log.")
        return super().read(size)


def _gunzip(opener: Opener) -> IO[bytes]:
    return cast(IO[bytes], gzip.GzipFile(mode="rb", fileobj=opener()))


def _check(archive: ZipFile) -> None:
    """Refuse a zip that declares too large a size, encryption or an unusual compression.

    The declared sizes can be trusted, since zipfile never returns more of a member than that.
    """
    check_size(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        if member.flag_bits & 1 or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise invalid(
                f"{shown(member.filename)} in the zip is encrypted, or packed in an unusual way. "
                "Unpack it, and send it bare or in a gzip."
            )


def _members(archive: ZipFile) -> list[str]:
    def may_be_log(path: PurePosixPath) -> bool:
        hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
        return not hidden and path.suffix.lower() not in _DOCUMENTS

    files = [member.filename for member in archive.infolist() if member.file_size]
    names = [name for name in files if may_be_log(PurePosixPath(name))]
    if not 0 < len(names) <= _MAX_MEMBERS:
        raise invalid(f"The zip holds {len(names):,} files. Send one log, with all the calls.")
    return names
