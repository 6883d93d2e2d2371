"""Read records that name their own fields: JSON lines, and FreeRADIUS's "detail" logs.

The field names in the first records become the table's header, which is numbered line 0.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import msgspec

from solver.records.files.sheet import MAX_COLUMNS, Block, Record, Sheet, in_blocks
from solver.records.files.text import LONGEST_LINE, TOO_LONG, Text
from solver.records.log import invalid

Keyed = Iterator[tuple[int, dict[str, Any] | str]]  # a line, and its fields or why it has none

_RECORDS_SAMPLED = 1000
_DEEPEST = 3
_ATTRIBUTE = re.compile(r'\s+([A-Za-z3][\w:.-]*) = "?(.*?)"?\s*')


def sheets(text: Text) -> list[Sheet]:
    """Return a list of one sheet if the text is JSON lines or a FreeRADIUS log; otherwise [].

    Raises if the text is JSON that does not have one object on each line.
    """
    top = list(islice(filter(str.strip, chain.from_iterable(islice(text.batches(), 3))), 5))
    if any(isinstance(_object(line), dict) for line in top[:2]):
        return [Sheet(partial(_blocks, partial(_json_lines, text)))]
    if len(top) > 2 and all(map(_ATTRIBUTE.fullmatch, top[1:3])):
        return [Sheet(partial(_blocks, partial(_detail, text)))]
    if re.match(r'\s*(\[\s*)?\{\s*"', "".join(top)):
        raise invalid("The log is JSON, but not one object a line. `jq -c '.[]'` makes it so.")
    return []


def _blocks(records: Callable[[], Keyed]) -> Iterator[Block]:
    top = (fields for _, fields in islice(records(), _RECORDS_SAMPLED) if isinstance(fields, dict))
    names = list(dict.fromkeys(chain.from_iterable(top)))[:MAX_COLUMNS]

    def rows() -> Iterator[Record]:
        yield 0, names
        for line, fields in records():
            if isinstance(fields, str):
                yield line, fields
            else:
                yield line, ["" if v is None else str(v) for v in map(fields.get, names)]

    return in_blocks(rows())


def _numbered(text: Text) -> Iterator[tuple[int, str]]:
    return enumerate(chain.from_iterable(text.batches()), start=1)


def _json_lines(text: Text) -> Keyed:
    return ((number, _object(line)) for number, line in _numbered(text) if line.strip(" \t[],"))


def _object(line: str) -> dict[str, Any] | str:
    if len(line) > LONGEST_LINE:
        return TOO_LONG
    try:
        value = msgspec.json.decode(
            line.strip(" \t[],")
        )  # an array may be written an object a line
    except (ValueError, RecursionError, msgspec.DecodeError):
        value = None
    return _flat(value) if isinstance(value, dict) else "the line is not a JSON object"


def _flat(fields: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """Flatten nested objects: {"call": {"id": 7}} becomes {"call.id": 7}.

    Lists hold no single value, and are left out.
    """
    flat = {}
    for name, value in fields.items():
        if not isinstance(value, dict | list):
            flat[name] = value
        elif isinstance(value, dict) and depth < _DEEPEST:
            flat |= {f"{name}.{inner}": each for inner, each in _flat(value, depth + 1).items()}
    return flat


def _detail(text: Text) -> Keyed:
    """Yield the first line number and the attributes of each packet in a FreeRADIUS detail file.

    A packet is a line with its time of arrival, then an indented line for each attribute.
    """
    first = 0
    fields: dict[str, Any] = {}
    for number, line in chain(_numbered(text), [(0, "")]):
        if match := _ATTRIBUTE.fullmatch(line[:1000]):
            if len(fields) < MAX_COLUMNS:
                fields[match[1]] = match[2]
        elif not line[:1].isspace():
            if fields:
                yield first, fields
            first, fields = number, {}
