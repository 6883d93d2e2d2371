"""What every kind of file is read into, and how large one may be."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from solver.errors import SolverError
from solver.fields import Indices

MOST_BYTES = 2**30
MOST_LINES = 50_000_000
MOST_COLUMNS = 500
_CELLS_IN_A_BLOCK = 100_000

Opener = Callable[[], IO[bytes]]  # gives a new stream, at its first byte, each time
Cells = tuple[str, ...]  # not a list: the garbage collector soon stops visiting a tuple of texts
Record = tuple[int, list[str] | str]  # a line's number, and its cells or why it has none


@dataclass(frozen=True)
class Block:
    """Neighbouring rows that are not blank; few enough to hold in memory as text."""

    lines: Indices
    rows: list[Cells]
    faults: Sequence[tuple[int, str]] = ()  # lines that could not be split into cells, and why

    def where(self, keep: Iterable[bool]) -> "Block":
        chosen = np.flatnonzero(np.fromiter(keep, bool, len(self.rows)))
        return Block(self.lines[chosen], [self.rows[i] for i in chosen.tolist()], self.faults)


@dataclass(frozen=True)
class Sheet:
    """One way to read a file as rows. It can be gone through any number of times."""

    blocks: Callable[[], Iterator[Block]]
    delimiter: str = ","


def in_blocks(records: Iterable[Record]) -> Iterator[Block]:
    lines: list[int] = []
    rows: list[Cells] = []
    faults: list[tuple[int, str]] = []
    size, most = 0, _CELLS_IN_A_BLOCK // 16  # most passes want only the top
    try:
        for line, cells in records:
            if isinstance(cells, str):
                faults.append((line, cells))
            else:
                lines.append(line)
                rows.append(tuple(cells))
            if (size := size + len(cells) + sum(map(len, cells)) // 20) > most:
                yield Block(np.array(lines, np.intp), rows, faults)
                lines, rows, faults, size = [], [], [], 0
                most = min(2 * most, _CELLS_IN_A_BLOCK)
    except SolverError:
        yield Block(np.array(lines, np.intp), rows, faults)  # the header may be among these
        raise
    yield Block(np.array(lines, np.intp), rows, faults)


def check_size(size: int = 0, lines: int = 0) -> None:
    if size > MOST_BYTES:
        limit = f"1 GB ({MOST_BYTES:,} bytes) unpacked"
    elif lines > MOST_LINES:
        limit = f"{MOST_LINES:,} lines"
    else:
        return
    raise SolverError("limit_exceeded", f"The limit for a log is {limit}. Send a shorter period.")
