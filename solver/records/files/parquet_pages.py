"""Read the size of each page of a Parquet file from the page's own header.

pyarrow unpacks each page whole, to the size in its header, but does not expose those sizes. It
exposes only the totals in the file's footer, which it never checks, so they cannot bound memory.
"""

import io
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

# Thrift's compact protocol, in which the headers are written, numbers its types so.
_TRUE, _FALSE, _I32, _I64, _BINARY, _STRUCT = 1, 2, 5, 6, 8, 12
_MAX_FIELDS, _DEEPEST = 32, 3
# The fields of a PageHeader. A page of values has a header of its own inside that.
_KIND, _UNPACKED_SIZE, _PACKED_SIZE = 1, 2, 3
_OWN_HEADER_AND_ENCODING = {0: (5, 2), 3: (8, 4)}  # by kind of page: data, and data of version 2
_VALUES = 1
_DICTIONARY_PAGE, _DELTA_BYTE_ARRAY = 2, 7


class Page(NamedTuple):
    size: int  # bytes, unpacked
    values: int
    is_dictionary: bool
    shares_prefixes: bool  # each text may repeat the one before, at almost no cost


def pages(file: IO[bytes], chunk: Any) -> Iterator[Page]:
    """Yield a `Page`, read from its header in `file`, for each page of a column in one row group.

    `chunk` is pyarrow's `ColumnChunkMetaData` for that column and group.
    """
    start = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
    file.seek(start)
    values = 0
    while values < chunk.num_values:
        header = _struct(file)
        inner, encoding = _OWN_HEADER_AND_ENCODING.get(header[_KIND], (None, None))
        own = header[inner] if inner else {}
        count, size = own.get(_VALUES, 0), header[_UNPACKED_SIZE]
        if min(count, size, header[_PACKED_SIZE]) < 0:
            raise ValueError("a page has a negative size")
        yield Page(
            size, count, header[_KIND] == _DICTIONARY_PAGE, own.get(encoding) == _DELTA_BYTE_ARRAY
        )
        file.seek(header[_PACKED_SIZE], io.SEEK_CUR)
        values += count


def _struct(file: IO[bytes], depth: int = 0) -> dict[int, Any]:
    """Read a Thrift struct, and return its 32-bit integers and inner structs by field number."""
    fields: dict[int, Any] = {}
    number = 0
    for _ in range(_MAX_FIELDS):
        step, kind = divmod(file.read(1)[0], 16)
        if not kind:
            return fields
        number = number + step if step else _signed(file)
        if kind == _I32:
            fields[number] = _signed(file)
        elif kind == _I64:
            _signed(file)
        elif kind == _STRUCT and depth < _DEEPEST:
            fields[number] = _struct(file, depth + 1)
        elif kind == _BINARY:
            file.seek(_unsigned(file), io.SEEK_CUR)
        elif kind not in (_TRUE, _FALSE):
            break
    raise ValueError("a page's header cannot be read")


def _unsigned(file: IO[bytes]) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value


def _signed(file: IO[bytes]) -> int:
    value = _unsigned(file)
    return (value >> 1) ^ -(value & 1)
