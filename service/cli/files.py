"""Reading and writing the user's files."""

import json
import os
import shutil
from pathlib import Path
from typing import Any, BinaryIO

from service.cli.parsing import BadInput
from service.documents import MAX_CSV_BYTES, MAX_JSON_BYTES, parse_json, too_large
from solver import Problem

_NUMBERS_A_LINE = 24  # a day of hours
_WIDEST_OBJECT = 80


def _read(file: BinaryIO, limit: int, kind: str) -> bytes:
    data = file.read(limit + 1)
    if len(data) > limit:
        raise too_large(limit, kind)
    return data


def read_csv(file: BinaryIO) -> bytes:
    return _read(file, MAX_CSV_BYTES, "CSV")


def read_fields(file: BinaryIO) -> dict[str, Any]:
    fields = parse_json(_read(file, MAX_JSON_BYTES, "JSON"))
    if not isinstance(fields, dict):
        raise BadInput("A problem file holds one JSON object.")
    return fields


def fields_at(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return read_fields(file)


def read_problem(file: BinaryIO) -> Problem:
    return Problem.model_validate(read_fields(file))


def write_fields(path: Path, fields: dict[str, Any]) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        draft.write_text(_laid_out(fields) + "\n", encoding="utf-8")
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except (OSError, ValueError) as error:
        draft.unlink(missing_ok=True)
        raise BadInput(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from None


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON that reads and diffs well: a line for each field, and for each row of a table."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        if indent and _is_flat(value.values()) and len(_inline(value)) <= _WIDEST_OBJECT:
            return _inline(value)
        brackets = "{}"
        lines = [f"{_inline(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list) and not _is_flat(value):
        brackets = "[]"
        lines = [_inline(v) if isinstance(v, list) else _laid_out(v, inner) for v in value]
    elif isinstance(value, list) and len(value) > _NUMBERS_A_LINE:
        brackets, starts = "[]", range(0, len(value), _NUMBERS_A_LINE)
        lines = [_inline(value[start : start + _NUMBERS_A_LINE])[1:-1] for start in starts]
    else:
        return _inline(value)
    body = ",\n".join(inner + line for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}"


def _is_flat(items: Any) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _inline(value: Any) -> str:
    return json.dumps(value, allow_nan=False)
