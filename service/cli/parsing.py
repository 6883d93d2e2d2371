"""Arguments, options and the bad-input error that the commands share.

Every command imports this module, so it must stay quick to import.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

problem_file = click.argument("file", type=click.File("rb"))
log_file = click.argument("log", type=click.File("rb"))


class BadInput(click.ClickException):
    """An error in what the user gave, found before anything was changed."""

    exit_code = 2


def examples(*commands: str) -> str:
    """Format example command lines as the epilog of a command's help.

    The text starts with \\b, which stops click from rewrapping the paragraph.
    """
    return "\n".join(["\b", "Examples:", *(f"  spotband {command}" for command in commands)])


def format_flag(*others: str) -> Callable[[Command], Command]:
    """Return the --format option, passed as `style`, with the choices table, json and `others`."""
    return click.option(
        "--format",
        "style",
        type=click.Choice(["table", "json", *others], case_sensitive=False),
        default="table",
        help="A table is for people, and may change between releases.",
    )
