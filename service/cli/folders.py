"""Many problem files, each named for its market."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from service.cli.errors import FAULTS, faults_in, listed
from service.cli.files import fields_at
from service.cli.parsing import BadInput
from service.markets.names import NAME_PATTERN

T = TypeVar("T")


def problem_files(paths: Iterable[Path]) -> dict[str, Path]:
    """Each NAME.json among these files and directly inside these folders, in order of name."""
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
    """What `check` makes of each file's fields, or every fault of every file."""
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
