"""Print tables, notes, questions and progress bars, escaping control characters in users' text."""

import re
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click

Progress = Callable[[float], None]

# Characters with which a note or a log's header could move the cursor or reverse text direction.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """Replace control characters with their Python escapes, so that `text` is safe to print."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else plain(str(value))


def print_table(
    headers: Sequence[str], rows: Iterable[Iterable[object]], left: Container[int] = (0,)
) -> None:
    """Print rows in aligned columns; `left` has the indexes of the left-aligned columns.

    Long values are never wrapped, so that names can be searched for and copied.
    """
    lines = [
        [name.replace("_", " ") for name in headers],
        *(list(map(_as_text, row)) for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "   ".join(f"{{:{'<' if i in left else '>'}{w}}}" for i, w in enumerate(widths))
    lines.insert(1, ["-" * width for width in widths])
    click.echo("".join(layout.format(*line).rstrip() + "\n" for line in lines))


def print_notes(notes: Iterable[str], warnings: Iterable[str] = (), *, err: bool = False) -> None:
    for line in (*notes, *(f"Warning: {warning}" for warning in warnings)):
        click.echo(plain(line), err=err)


def is_interactive() -> bool:
    """Return whether stdin and stdout are both terminals, so a person can answer a question.

    Stdin alone is not enough: a script that is started from a terminal inherits its keyboard.
    """
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def confirm(question: str) -> None:
    """Ask a yes-or-no question, and exit with status 1 unless the answer is yes."""
    click.confirm(plain(question), abort=True)


def figure(value: float) -> str:
    """Format a number to four significant digits, or as a whole number from 1,000 up."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 20) -> str:
    """Join the first `most` names with commas, and count the rest, as in "a, b and 3 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


@contextmanager
def progress(label: str) -> Iterator[Progress]:
    """Show a progress bar, and yield a function to call with the fraction done, from 0 to 1.

    The bar appears only if stderr is a terminal, and is erased at the end.
    """
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress as Bars

    with Bars(console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task(label, total=None)  # the bar pulses until its first update
        yield lambda done: bars.update(task, completed=done, total=1)
