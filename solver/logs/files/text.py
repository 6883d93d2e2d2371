"""From bytes in any common encoding to numbered records of cells."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, takewhile

from solver.errors import SolverError
from solver.logs.skipped import invalid, shown

MOST_BYTES = 64 * 1024 * 1024
MOST_LINES = 6_000_000  # more than 64 MB can hold of the shortest real rows: "1700000000,5"
LONGEST_LINE = 100_000
LINES_CROSS_CHECKED = 100_000  # past these, one telling value settles how the log is written
_MOST_LINES_IN_A_ROW = 100

Record = tuple[int, list[str]]

_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins like UTF-16's, so it must come first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949)]


def to_utf8(data: bytes, headers: Sequence[str]) -> bytes:
    """The log as UTF-8 with Unix line ends. `headers` are words it is known to contain."""
    if len(data) > MOST_BYTES:
        raise SolverError(
            "limit_exceeded",
            f"The log has {len(data):,} bytes and the limit is 64 MB ({MOST_BYTES:,} bytes). "
            "Send a shorter period, or only the columns of starts and lengths.",
        )
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise invalid(f"The log is {kind}, not text. Save or unpack it as CSV.")
    text = data.decode(_encoding(data, headers), errors="replace").encode()
    text = text.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")  # DOS's end-of-file mark
    for line_end in (b"\r\r\n", b"\r\n", b"\r"):
        text = text.replace(line_end, b"\n")
    if text.count(b"\n") > MOST_LINES:
        raise SolverError(
            "limit_exceeded", f"The limit for a log is {MOST_LINES:,} lines. Send a shorter period."
        )
    return text


def _encoding(data: bytes, headers: Sequence[str]) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # in UTF-16, every other byte of a digit is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    # Digits are the same in every code page, so the choice matters only for finding headers.
    for page in _CODE_PAGES:
        top = data[:LONGEST_LINE].decode(page, errors="replace").casefold()
        if all(header.casefold() in top for header in headers):
            return page
    return _CODE_PAGES[0]


def records(text: bytes, delimiter: str) -> Iterator[Record]:
    """Each record that is not blank, with its first line's number. An overlong one has no cells."""
    lines = enumerate(map(bytes.decode, io.BytesIO(text)), start=1)
    blank = f'{delimiter}" \t\n\xa0'
    for number, line in lines:
        if not line.strip(blank):
            continue
        if len(line) > LONGEST_LINE:
            yield number, []
        elif '"' not in line:
            yield number, line.split(delimiter)
        else:
            yield number, _unquote(number, line, lines, delimiter)


def _unquote(number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if not cells[-1].endswith("\n"):
        return cells
    # The last cell runs on to the next line. Be strict now, or a stray quote would swallow rows.
    following = (later for _, later in islice(rest, _MOST_LINES_IN_A_ROW))
    lines = chain([line], takewhile(lambda later: len(later) <= LONGEST_LINE, following))
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise invalid(
            f"Line {number}: the quote before {shown(cells[-1].strip())} is not closed. "
            "Close it or remove it."
        ) from None
