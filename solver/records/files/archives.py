"""What a file is, by its first bytes, and the files inside a gzip or a zip."""

import gzip
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from solver.records.files import delimited, keyed
from solver.records.files.sheet import Opener, Sheet, check_size
from solver.records.files.streams import reopener
from solver.records.files.text import Text
from solver.records.log import invalid, shown

Parts = Iterator[tuple[str, list[Sheet]]]  # each member or worksheet, with its possible readings

_MAX_LAYERS = 3
_MAX_MEMBERS = 20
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
    """The parts of a file that might hold a log. `words` are some that it is known to contain."""
    with ExitStack() as cleanup:
        try:
            yield _parts("", reopener(data, cleanup), words, cleanup, layers=0)
        except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, NotImplementedError) as error:
            message = f"The log is a gzip, zip or Excel file that is damaged or cut short: {error}."
            raise invalid(message) from None


def _parts(name: str, opener: Opener, words: Sequence[str], stack: ExitStack, layers: int) -> Parts:
    if layers > _MAX_LAYERS:
        raise invalid(f"The log is packed more than {_MAX_LAYERS} times over. Unpack it.")
    with opener() as stream:
        head = stream.read(512)
    for (position, signature), kind in _NOT_READ.items():
        if head.startswith(signature, position):
            raise invalid(f"The log is {kind}. Send CSV, JSON lines or xlsx, bare or in a gzip.")
    if head.startswith(b"\x1f\x8b"):
        yield from _parts(name, partial(_gunzip, opener), words, stack, layers + 1)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if layers:  # a zip is read from its end, and back and forth
            opener = reopener(stack.enter_context(opener()), stack, copy=True)
        file = stack.enter_context(opener())
        archive = stack.enter_context(ZipFile(file))
        _check(archive)
        if "xl/workbook.xml" in archive.namelist():
            from solver.records.files.workbook import worksheets  # openpyxl is slow to import

            yield from worksheets(file, archive, stack)
        else:
            for member in _members(archive):
                yield from _parts(member, partial(archive.open, member), words, stack, layers + 1)
    else:
        text = Text.of(opener, words)
        yield name, keyed.sheets(text) or delimited.sheets(text)


def _gunzip(opener: Opener) -> IO[bytes]:
    return cast(IO[bytes], gzip.GzipFile(mode="rb", fileobj=opener()))


def _check(archive: ZipFile) -> None:
    """zipfile never gives more of a member than the archive declares."""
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
