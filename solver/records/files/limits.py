"""Limits on a log's unpacked size, totalled over all its archives, members and worksheets."""

from solver.errors import SolverError

MAX_BYTES = 2**30
MAX_LINES = 50_000_000
_SMALLEST_FILE = 80_000  # bytes; a smaller file may unpack to as much as one of this size


class Budget:
    """Counts what is unpacked from one file, and refuses the file once that is too much."""

    def __init__(self, bytes_sent: int) -> None:
        self._sent = max(bytes_sent, _SMALLEST_FILE)
        self._bytes = self._lines = 0
        self._accounted_for = 0.0  # the smallest real file, in bytes, that could unpack to so much

    def spend(self, size: int = 0, lines: int = 0) -> None:
        self._bytes, self._lines = self._bytes + size, self._lines + lines
        check_size(self._bytes, self._lines)

    def check_ratio(self, size: int, most_times: int) -> None:
        """Count `size` unpacked bytes, and refuse the file if it is compressed implausibly well.

        `most_times` is the highest compression ratio that real files of this format reach. The
        check is for formats that are slow to read, where a small file could occupy a process for
        minutes.
        """
        self._accounted_for += size / most_times
        if self._accounted_for > self._sent:
            raise too_large(f"a file of this kind is {most_times:,} times its size, unpacked")


def check_size(size: int = 0, lines: int = 0) -> None:
    if size > MAX_BYTES:
        limit = f"1 GB ({MAX_BYTES:,} bytes) unpacked"
    elif lines > MAX_LINES:
        limit = f"{MAX_LINES:,} lines"
    else:
        return
    raise too_large(f"a log is {limit}", "Send a shorter period.")


def too_large(limit: str, remedy: str = "Save the log as CSV.") -> SolverError:
    return SolverError("limit_exceeded", f"The limit for {limit}. {remedy}")
