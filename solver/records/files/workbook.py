"""The worksheets of an Excel workbook, as the text that a CSV file would hold."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

from openpyxl import load_workbook

from solver.errors import SolverError
from solver.records.files.sheet import MAX_COLUMNS, Block, Record, Sheet, in_blocks
from solver.records.log import invalid

_MAX_ROWS = 2**20  # Excel's own limit
_MAX_HELD, _MAX_TEXTS = 8 * 2**20, 64 * 2**20  # bytes of XML
_NEVER_READ = ("xl/pivot", "xl/calcchain")
_DAY_ZERO = datetime(1899, 12, 31)


def worksheets(
    file: IO[bytes], archive: ZipFile, stack: ExitStack
) -> Iterator[tuple[str, list[Sheet]]]:
    _check_held(archive)
    with _guarded():
        book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
    stack.callback(book.close)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, [Sheet(partial(_blocks, sheet))]


def _check_held(archive: ZipFile) -> None:
    """Refuse what would be held in memory whole, if it is too large."""
    for member in archive.infolist():
        name = member.filename.lower()
        if member.file_size <= _MAX_HELD or not name.endswith((".xml", ".rels")):
            continue
        if "sharedstrings" in name:
            if member.file_size > _MAX_TEXTS:
                raise _too_large("shared texts", _MAX_TEXTS)
        elif name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(member) as sheet:
                while len(chunk := sheet.read(_MAX_HELD)) == _MAX_HELD:
                    if b"row " not in chunk and b"row>" not in chunk:
                        raise _too_large("single rows", _MAX_HELD)
        elif not name.startswith(_NEVER_READ):
            raise _too_large("styles and other parts", _MAX_HELD)


def _too_large(what: str, size: int) -> SolverError:
    message = f"The limit for a workbook's {what} is {size >> 20} MB. Save the log as CSV."
    return SolverError("limit_exceeded", message)


def _blocks(sheet: Any) -> Iterator[Block]:
    blocks = in_blocks(_records(sheet))
    while True:
        with _guarded():
            block = next(blocks, None)
        if block is None:
            return
        yield block


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the log short
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number > _MAX_ROWS:
            raise invalid(f"The worksheet has more rows than Excel allows, {_MAX_ROWS:,}.")
        cells = [_text(value) for value in values[:MAX_COLUMNS]]
        if any(map(str.strip, cells)):
            yield number, cells


def _text(value: Any) -> str:
    if isinstance(value, datetime) and value.year <= 1900:  # a length, formatted as a time of day
        value -= _DAY_ZERO
    if isinstance(value, timedelta) and value < timedelta(0):
        return "-1"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


@contextmanager
def _guarded() -> Iterator[None]:
    """openpyxl warns of features that do not matter here, and fails in any way on bad files."""
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        except SolverError:
            raise
        except Exception as error:
            message = f"The Excel workbook is damaged ({str(error)[:100]}). Save the log as CSV."
            raise invalid(message) from None
