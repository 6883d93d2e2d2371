"""Feed the XML files ("parts") in an Excel workbook's zip to openpyxl, limiting their size.

The limit depends on what openpyxl is reading at the time (styles, shared texts or rows), not on the
part's name. It is enforced as the part is unpacked.
"""

import io
from collections.abc import Callable
from functools import partial
from typing import IO, Any, NoReturn, cast
from xml.parsers import expat
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet

from solver.records.files.limits import Budget, too_large

_MAX_PART, _MAX_TEXTS, _MAX_ROW = 8 * 2**20, 64 * 2**20, 8 * 2**20  # bytes of XML
_MAX_ROW_TAGS = 300_000
_MAX_SHEETS = 1000
_MAX_PACKING = 100  # real workbooks pack 5 to 50 times over
_PROLOGUE = 2**14  # bytes in which a part's first element must begin


class Package:
    """A stand-in for the `ZipFile` that openpyxl reads, which limits the size of each part.

    `worksheets` holds openpyxl's worksheets, which are read lazily.
    """

    def __init__(self, file: IO[bytes], archive: ZipFile, budget: Budget) -> None:
        self._archive, self._budget = archive, budget
        self._row_bytes = self._row_tags = 0
        self._opened: set[str] = set()
        self._charge(sum(part.file_size for part in archive.infolist()))
        # Only the steps of `load_workbook` that cell values need, each under its own limit.
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.archive = cast(ZipFile, self)
        self.open: Callable[[str], IO[bytes]] = partial(
            self._open_whole, "styles and other parts", _MAX_PART
        )
        reader.read_manifest()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        if len(list(reader.parser.find_sheets())) > _MAX_SHEETS:
            raise too_large(f"a workbook is {_MAX_SHEETS:,} worksheets")
        self.open = partial(self._open_whole, "shared texts", _MAX_TEXTS)
        reader.read_strings()
        self.open = self._open_blank
        reader.read_worksheets()
        self.open = self._open_rows
        self.worksheets: list[Any] = reader.wb.worksheets

    def read(self, name: str) -> bytes:
        with self.open(name) as part:
            return part.read()

    def next_row(self) -> None:
        """Reset the counts of XML bytes and tags that limit a row's size. Call after each row."""
        self._row_bytes = self._row_tags = 0

    def _open_whole(self, what: str, limit: int, name: str) -> IO[bytes]:
        """Open the zip member `name`, which openpyxl will load whole, unless over `limit` bytes.

        `what` describes the member in the error that refuses it.
        """
        if self._archive.getinfo(name).file_size > limit:
            raise too_large(f"a workbook's {what} is {limit >> 20} MB")
        self._admit(name)
        return self._archive.open(name)

    def _open_blank(self, name: str, mode: str = "r") -> IO[bytes]:
        """Give openpyxl an empty XML document in place of the zip member `name`.

        This is used while openpyxl lists the worksheets. It would otherwise search each one for
        dimensions and charts, which are not needed. The real member must still pass `_admit`.
        """
        self._admit(name)
        return io.BytesIO(b"<blank/>")

    def _open_rows(self, name: str) -> IO[bytes]:
        return cast(IO[bytes], _Watched(self._archive.open(name), self._count_in_row))

    def _count_in_row(self, xml: bytes) -> None:
        self._row_bytes += len(xml)
        self._row_tags += xml.count(b"<")
        if self._row_bytes > _MAX_ROW or self._row_tags > _MAX_ROW_TAGS:
            raise too_large(
                f"a workbook's rows is {_MAX_ROW >> 20} MB or {_MAX_ROW_TAGS:,} tags each"
            )

    def _admit(self, name: str) -> None:
        """Check that the zip member `name` may be opened, and raise if not.

        XML with a DOCTYPE is refused, since it could expand to a huge size. A member that was
        opened before counts once more towards the limit on the workbook's unpacked size.
        """
        # Many worksheets may refer to one member, to have it unpacked again and again.
        if name in self._opened:
            self._charge(self._archive.getinfo(name).file_size)
        self._opened.add(name)
        with self._archive.open(name) as part:
            _refuse_entities(part.read(_PROLOGUE))

    def _charge(self, size: int) -> None:
        self._budget.spend(size)
        self._budget.check_ratio(size, _MAX_PACKING)


class _Watched(io.RawIOBase):
    """A stream that passes each chunk read from it to the callback `watch`."""

    def __init__(self, stream: IO[bytes], watch: Callable[[bytes], None]) -> None:
        self._stream, self._watch = stream, watch

    def read(self, size: int = -1) -> bytes:
        self._watch(data := self._stream.read(size))
        return data


def _refuse_entities(top: bytes) -> None:
    """Raise unless the XML in `top` reaches its first element with no DOCTYPE.

    A DOCTYPE can declare entities, which are one more way to expand a small file into much text.
    """

    def refuse(*_: object) -> NoReturn:
        raise ValueError("a part does not begin with plain XML")

    elements: list[str] = []
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda name, _: elements.append(name)
    parser.Parse(top)
    if not elements:
        refuse()
