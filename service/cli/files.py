"""Read and write the user's problem files: a single JSON file, or a NAME.json for each market."""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeVar

from service.cli.errors import FAULTS, faults_in, listed
from service.cli.parsing import BadInput
from service.documents import MAX_JSON_BYTES, parse_json, too_large
from service.errors import ServiceError
from service.markets.names import NAME_PATTERN
from solver import Problem

_NUMBERS_A_LINE = 24  # a day of hours
_WIDEST_OBJECT = 80

T = TypeVar("T")


def read_fields(file: IO[bytes]) -> dict[str, Any]:
    data = file.read(MAX_JSON_BYTES + 1)
    if len(data) > MAX_JSON_BYTES:
        raise too_large(MAX_JSON_BYTES, "JSON")
    fields = parse_json(data)
    if not isinstance(fields, dict):
        raise BadInput("A problem file holds one JSON object.")
    return fields


def fields_at(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return read_fields(file)


def fields_before_writing(path: Path) -> dict[str, Any]:
    """Read the fields of a problem file that is about to be written; {} if missing or empty."""
    return fields_at(path) if path.exists() and path.stat().st_size else {}


def read_problem(file: BinaryIO) -> Problem:
    return Problem.model_validate(read_fields(file))


def check_replaceable(path: Path) -> None:
    """Raise BadInput unless a problem file can safely be written at `path`.

    The folder must exist, and an existing file must be empty or hold a JSON object, so that a
    mistyped argument cannot overwrite a log.
    """
    if not path.parent.is_dir():
        raise BadInput(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and not (path.is_file() and _is_empty_or_an_object(path)):
        raise BadInput(f"{path} is not a problem file, so it will not be overwritten.")


def _is_empty_or_an_object(path: Path) -> bool:
    try:
        fields_before_writing(path)
    except (BadInput, ServiceError):
        return False
    return True


def write_fields(path: Path, fields: dict[str, Any]) -> None:
    """Write a problem's fields to `path` as JSON, atomically: a failure leaves the old file."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        text = _laid_out(fields) + "\n"
        if len(text) > MAX_JSON_BYTES:  # nothing could read it back, or publish it
            raise too_large(MAX_JSON_BYTES, "JSON")
        draft.write_text(text, encoding="utf-8")
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except (OSError, ValueError, ServiceError) as error:
        with suppress(OSError):
            draft.unlink()
        cause = str(getattr(error, "strerror", error)).rstrip(".")
        raise BadInput(f"Cannot write {path}: {cause}.") from None


def _laid_out(value: Any, indent: str = "") -> str:
    """Format a value as JSON that reads and diffs well, with a line per field or table row."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        flat = not any(isinstance(item, dict | list) for item in value.values())
        if indent and flat and len(_inline(value)) <= _WIDEST_OBJECT:
            return _inline(value)
        brackets = "{}"
        lines = [f"{_inline(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list) and any(isinstance(item, str | list | dict) for item in value):
        brackets = "[]"
        lines = [_inline(v) if isinstance(v, list) else _laid_out(v, inner) for v in value]
    elif isinstance(value, list) and len(value) > _NUMBERS_A_LINE:
        brackets, starts = "[]", range(0, len(value), _NUMBERS_A_LINE)
        lines = [_inline(value[start : start + _NUMBERS_A_LINE])[1:-1] for start in starts]
    else:
        return _inline(value)
    body = ",\n".join(inner + line for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}"


def _inline(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def problem_files(paths: Iterable[Path]) -> dict[str, Path]:
    """Find the NAME.json files among `paths` and in its folders; return a sorted {NAME: path}.

    Subfolders are not searched. Invalid and duplicate names raise BadInput.
    """
    found: dict[str, Path] = {}
    faults = []
    for path in (file for given in paths for file in _files_at(given)):
        if path.suffix.lower() != ".json" or not re.fullmatch(NAME_PATTERN, path.stem):
            faults.append(f"{path}: call it NAME.json, where NAME matches {NAME_PATTERN}")
        elif (first := found.setdefault(path.stem, path)) != path and not first.samefile(path):
            faults.append(f"{path}: {first} has the same name")
    if faults:
        raise BadInput(listed(faults))
    return dict(sorted(found.items()))


def read_all(files: Mapping[str, Path], check: Callable[[dict[str, Any]], T]) -> dict[str, T]:
    """Read each JSON file, pass its fields to `check`, and return the results by name.

    If any file is bad, raise one BadInput that lists every fault of every file.
    """
    results, faults = {}, []
    for name, path in files.items():
        try:
            results[name] = check(fields_at(path))
        except FAULTS as error:
            faults += [f"{path}: {fault.removeprefix(f'{path}: ')}" for fault in faults_in(error)]
    if faults:
        raise BadInput(listed(faults))
    return results


def _files_at(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    # Editors and macOS leave hidden files beside the real ones.
    names = (each for each in sorted(path.iterdir()) if not each.name.startswith("."))
    inside = [each for each in names if each.suffix.lower() == ".json"]
    if not inside:
        raise BadInput(f"{path} holds no NAME.json. Folders inside it are not searched.")
    yield from inside
