"""Read a Parquet file as the rows of text that a CSV file would hold. The header is line 0.

Fields of a struct become columns such as `call.start`. Lists and maps hold no single value, and are
left out.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from solver.errors import SolverError
from solver.fields import DAY_SECONDS
from solver.records.files.limits import Budget, check_size, too_large
from solver.records.files.parquet_pages import Page, pages
from solver.records.files.sheet import MAX_COLUMNS, Block, Opener, Record, Sheet, in_blocks
from solver.records.log import invalid, shown

_MAX_PACKING = 1000  # as much as a gzip can do
_MAX_PAGES_HELD = 256 * 2**20
_SMALLEST_PAGE = 1000  # bytes that a page counts as, for the time that even an empty one takes
_BATCH_BYTES, _BATCH_CELLS = 32 * 2**20, 50_000
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def sheet(opener: Opener, budget: Budget) -> Sheet:
    """Return a Parquet file as a sheet, checking its size before any value is converted to text."""
    with _guarded():
        table = _Reader(opener, budget)
        for arrays in table.batches():
            rows = len(arrays[0])
            size = sum(array.nbytes + rows for array in arrays)
            budget.spend(size, rows)
            budget.check_ratio(size, _MAX_PACKING)
    warnings = [
        f"{shown(column.path)} is in Parquet's old INT96 form, which names no time zone. Spark and "
        "Hive write UTC there: if they wrote this file, set log_timezone to UTC."
        for column in table.columns.values()
        if column.physical_type == "INT96"
    ]
    return Sheet(table.blocks, warnings=warnings[:1])


class _Reader:
    """Reads a Parquet file's scalar columns, in batches that are known to fit in memory."""

    def __init__(self, opener: Opener, budget: Budget) -> None:
        self._opener = opener
        file = self._open()
        single = (each for each in enumerate(file.schema) if not each[1].max_repetition_level)
        self.columns = dict(list(single)[:MAX_COLUMNS])
        if not self.columns:
            raise invalid("The Parquet file has only lists and maps. Give each call its own row.")
        check_size(lines=file.metadata.num_rows)
        self._metadata, self._unpacked = file.metadata, 0
        texts = [at for at, column in self.columns.items() if column.physical_type == "BYTE_ARRAY"]
        self._dictionaries = self._open(read_dictionary=texts).reader
        groups = range(file.num_row_groups)
        self._batch_rows = [self._rows_at_once(group, budget) for group in groups]

    def _open(self, **options: Any) -> Any:
        return pq.ParquetFile(
            self._opener(),
            buffer_size=2**16,
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",
            **options,
        )

    def _rows_at_once(self, group: int, budget: Budget) -> int:
        """Return how many rows of row group number `group` can safely be read in one batch.

        The group's pages are counted against `budget`, and refused if too large to hold in memory.
        """
        held = row_size = 0
        for at, column in self.columns.items():
            chunk = list(self._pages(group, at, budget))
            held += max((page.size for page in chunk), default=0)
            if held > _MAX_PAGES_HELD:
                limit = f"a Parquet file's pages is {_MAX_PAGES_HELD >> 20} MB side by side"
                raise too_large(limit, "Write it with smaller row groups.")
            row_size += max([column.length, 8, *self._value_sizes(group, at, chunk)])
        return max(1, min(_BATCH_BYTES // row_size, _BATCH_CELLS // len(self.columns)))

    def _pages(self, group: int, at: int, budget: Budget) -> Iterator[Page]:
        with self._opener() as file:
            for page in pages(file, self._metadata.row_group(group).column(at)):
                self._unpacked += page.size
                check_size(self._unpacked)
                budget.check_ratio(max(page.size, _SMALLEST_PAGE), _MAX_PACKING)
                yield page

    def _value_sizes(self, group: int, at: int, chunk: list[Page]) -> Iterator[int]:
        """Yield, for each page in `chunk`, an upper bound on the mean bytes of a decoded value.

        `chunk` holds the pages of column number `at` in row group `group`. A column that is not of
        text or bytes yields nothing.
        """
        if self.columns[at].physical_type != "BYTE_ARRAY":
            return
        for page in chunk:
            if page.is_dictionary:  # every row may be its longest entry
                yield self._longest_entry(group, at) or page.size
            else:
                yield page.size if page.shares_prefixes else page.size // max(1, page.values)

    def _longest_entry(self, group: int, at: int) -> int:
        """Return the bytes in the longest dictionary entry of column `at` in row group `group`.

        The result is 0 if pyarrow does not give the column as a dictionary of texts.
        """
        first = next(self._dictionaries.iter_batches(1, [group], [at], use_threads=False))
        [array] = _flattened(first.columns)
        if not pa.types.is_dictionary(array.type) or not _is_text(array.type.value_type):
            return 0
        return pc.max(pc.binary_length(array.dictionary)).as_py() or 0

    def batches(self) -> Iterator[list[Any]]:
        """Yield the rows in batches, each a list with one pyarrow array per column."""
        reader = self._open().reader
        for group, rows in enumerate(self._batch_rows):
            for batch in reader.iter_batches(rows, [group], list(self.columns), use_threads=False):
                yield [
                    array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
                    for array in _flattened(batch.columns)
                ]

    def blocks(self) -> Iterator[Block]:
        return in_blocks(self._records())

    def _records(self) -> Iterator[Record]:
        yield 0, [column.path for column in self.columns.values()]
        line = 1
        with _guarded():
            for arrays in self.batches():
                rows = zip(*map(_texts, arrays, self.columns.values()), strict=True)
                yield from ((number, row) for number, row in enumerate(rows, line) if any(row))
                line += len(arrays[0])


def _flattened(arrays: list[Any]) -> Iterator[Any]:
    for array in arrays:
        if isinstance(array, pa.ExtensionArray):
            yield from _flattened([array.storage])
        elif pa.types.is_struct(array.type):
            yield from _flattened(array.flatten())
        else:
            yield array


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _texts(array: Any, column: Any) -> list[str]:
    """Convert a pyarrow array to strings that the log's parsers cannot misread; null becomes "".

    `column` is the array's column in the Parquet schema.
    """
    kind = array.type
    if column.converted_type == "INTERVAL":
        return ["" if value is None else _interval(value) for value in array.to_pylist()]
    if "binary" in str(kind):
        return [(value or b"").decode(errors="backslashreplace") for value in array.to_pylist()]
    if pa.types.is_duration(kind):  # with its unit, which neither header nor option may change
        seconds = pc.divide(
            array.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[kind.unit]
        )
        array = pc.binary_join_element_wise(_numbers(pc.round(seconds, 6)), "s", "")
    elif pa.types.is_floating(kind):
        array = _numbers(pc.if_else(pc.is_nan(array), None, array))
    elif pa.types.is_decimal(kind):
        array = _numbers(pc.replace_substring_regex(array.cast(pa.string()), r"\.0+$", ""))
    texts: list[str] = array.cast(pa.string()).fill_null("").to_pylist()
    return texts


def _numbers(array: Any) -> Any:
    """Convert numbers to text, adding a 0 to any that has exactly three decimals.

    Otherwise the point in 1.234 might be taken for a thousands separator.
    """
    return pc.replace_substring_regex(array.cast(pa.string()), r"(\.\d{3})$", r"\10")


def _interval(value: bytes) -> str:
    """Convert an SQL interval, which pyarrow leaves as bytes, to text such as "90.0000s"."""
    months, days, milliseconds = struct.unpack("<3I", value)
    return f"{(30 * months + days) * DAY_SECONDS + milliseconds / 1000:.4f}s"


@contextmanager
def _guarded() -> Iterator[None]:
    """Turn any of the many exceptions that pyarrow raises on a bad file into `invalid_log`."""
    try:
        yield
    except SolverError:
        raise
    except Exception as error:
        message = f"The Parquet file is damaged or cut short ({str(error)[:100]}). Export it again."
        raise invalid(message) from None
