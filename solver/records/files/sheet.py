"""`Sheet` and `Block`: the numbered rows of text into which every file format is read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress, pairwise
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from solver.errors import SolverError
from solver.fields import Indices

MAX_COLUMNS = 500
_CELLS_IN_A_BLOCK = 100_000

Opener = Callable[[], IO[bytes]]  # gives a new stream, at its first byte, each time
Cells = Sequence[str]
Row = tuple[int, Cells]  # a line's number, and its cells
Record = tuple[int, Cells | str]  # a line's number, and its cells or why it has none


@dataclass(frozen=True, eq=False)
class Block:
    """A batch of consecutive non-blank rows, small enough to hold in memory as text."""

    lines: Indices  # each row's line number
    widths: Indices  # each row's number of cells
    cells: list[str]  # all rows' cells in one flat list, as a list for each row is slow to build
    faults: Sequence[tuple[int, str]] = ()  # lines that could not be split into cells, and why

    @classmethod
    def of(cls, lines: ArrayLike, rows: Sequence[Cells]) -> "Block":
        widths = np.fromiter(map(len, rows), np.intp, len(rows))
        return cls(np.asarray(lines, np.intp), widths, list(chain.from_iterable(rows)))

    @property
    def size(self) -> int:
        return len(self.lines)

    @cached_property
    def rows(self) -> list[list[str]]:
        return [self.cells[a:b] for a, b in pairwise([0, *self.widths.cumsum().tolist()])]

    def column(self, at: int) -> list[str]:
        if self.size and at < self.widths.min() == self.widths.max():
            return self.cells[at :: self.widths[0]]
        return [row[at] if at < len(row) else "" for row in self.rows]

    def where(self, keep: Iterable[bool]) -> "Block":
        kept = np.fromiter(keep, bool, self.size)
        cells = list(compress(self.cells, kept.repeat(self.widths).tolist()))
        return Block(self.lines[kept], self.widths[kept], cells, self.faults)


@dataclass(frozen=True)
class Sheet:
    """One way of reading a file as rows of text, such as with commas as the delimiter.

    Each call of `blocks` starts again from the top, and yields the rows in batches.
    """

    blocks: Callable[[], Iterator[Block]]
    delimiter: str = ","
    warnings: Sequence[str] = ()  # about the file, for whoever reads a log from this sheet


def in_blocks(records: Iterable[Record]) -> Iterator[Block]:
    """Group (line number, cells) records into blocks, small at first and then larger.

    A record with an error message in place of its cells goes into its block's `faults`.
    """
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
                rows.append(cells)
            if (size := size + len(cells) + sum(map(len, cells)) // 20) > most:
                yield replace(Block.of(lines, rows), faults=faults)
                lines, rows, faults, size = [], [], [], 0
                most = min(2 * most, _CELLS_IN_A_BLOCK)
    except SolverError:  # the header may be among the rows so far
        yield replace(Block.of(lines, rows), faults=faults)
        raise
    yield replace(Block.of(lines, rows), faults=faults)


def count_filled(cells: Cells) -> int:
    return sum(bool(cell.strip()) for cell in cells)
