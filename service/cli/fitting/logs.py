"""Find each cell's log, in one file that covers all cells or in a folder with a file per cell."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

import click

import solver
from service.cli.parsing import BadInput
from service.cli.terminal import plain, print_notes, progress, some_of

Log = TypeVar("Log", solver.CallLog, solver.SalesLog)

Read = TypeVar("Read")

_MAX_BYTES = 2**30  # the reader would refuse more, but only once it had been loaded and sent


def read_at(path: Path, read: Callable[..., Read], *arguments: object) -> Read:
    """Open `path` (standard input if it is `-`), and return `read(file, *arguments)`."""
    with click.open_file(str(path), "rb") as file, progress("Reading the log"):
        return read(file, *arguments)


class Export(Generic[Log]):
    """The cells' logs from one file, which was read whole and split by a column of cell names."""

    def __init__(self, logs: Mapping[str, Log | solver.SolverError]) -> None:
        self._logs: Mapping[str, Log | solver.SolverError] = logs
        self.names = set(logs)

    def size(self, name: str) -> int:
        log = self._logs[name]
        return log.starts.size if isinstance(log, solver.CallLog) else 0

    def load(self, name: str) -> Log:
        if isinstance(log := self._logs[name], solver.SolverError):
            raise log
        return log


class Folder:
    """The cells' logs in a folder, one file NAME.* per cell, each read only when it is needed."""

    def __init__(self, folder: Path, problems: Mapping[str, Path]) -> None:
        self._files: dict[str, list[Path]] = defaultdict(list)
        doubtful = []
        for path in _files_in(folder, problems):
            name = next((n for n in _names_in(path) if n in problems), _bare_name(path))
            self._files[name].append(path)
            if name != _bare_name(path):
                doubtful.append(f"{path} as {name}'s")
        self.names = set(self._files)
        if doubtful:  # rome.north.csv might be the log of a cell that has no problem file
            warning = f"Going by how their names begin, took {some_of(doubtful, 5)}."
            print_notes([], [warning], err=True)

    def size(self, name: str) -> int:
        with suppress(OSError):  # `load` will report the error
            return self._files[name][0].stat().st_size
        return 0

    def load(self, name: str) -> bytes:
        path, *others = self._files[name]
        if others:
            files = some_of([str(each) for each in self._files[name]], 5)
            raise BadInput(f"It has more than one file: {files}. Keep one, with all the rows.")
        if self.size(name) > _MAX_BYTES:
            raise BadInput(f"{path} is larger than the limit of 1 GB.")
        return path.read_bytes()


def logs_at(
    path: Path,
    problems: Mapping[str, Path],
    split: Callable[..., Mapping[str, Log | solver.SolverError]],
    by: str | None,
    options: solver.LogOptions,
) -> Export[Log] | Folder:
    """Find each cell's log at `path`: a folder with a file per cell, or one file for them all.

    For one file, `split` is the reader that divides its rows by the cell name in the column `by`.
    `problems` maps cell names to problem files. Raises BadInput if none of those cells has a log.
    """
    logs = Folder(path, problems) if path.is_dir() else Export(read_at(path, split, by, options))
    if not logs.names:
        raise BadInput(f"{path} holds no log. Folders inside it are not searched.")
    if logs.names.isdisjoint(problems):
        found = some_of(sorted(logs.names), 5)
        raise BadInput(plain(f"No problem file is named for a cell of the log: {found}."))
    return logs


def _files_in(folder: Path, problems: Mapping[str, Path]) -> Iterator[Path]:
    """Yield the files in `folder` that may be logs.

    Subfolders, hidden files, Excel's lock files and the problem files themselves are skipped.
    """
    for path in sorted(folder.iterdir()):
        problem = problems.get(path.stem)
        is_problem = problem and problem.resolve() == path.resolve()
        if not (path.name.startswith((".", "~$")) or path.is_dir() or is_problem):
            yield path


def _names_in(path: Path) -> list[str]:
    """List the cell names that a log file could be named after, longest first.

    A cell's name may contain dots, so `a.b.csv` gives `a.b` and `a`.
    """
    parts = path.name.split(".")
    return [".".join(parts[:count]) for count in range(len(parts) - 1, 0, -1)]


def _bare_name(path: Path) -> str:
    """Return a file's name without its format and compression suffixes: `a.csv.gz` gives `a`."""
    return Path(path.stem).stem if path.suffix.lower() in (".gz", ".zip") else path.stem
