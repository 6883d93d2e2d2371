"""The entry point of `spotband`, and its table of subcommands.

A subcommand is imported only when it runs, because importing the solver takes most of a second.
"""

import io
import sys
from collections import UserDict
from typing import Any

import click

from service.cli.loading import load
from service.cli.parsing import BadInput, examples

# Each command's module, and the first line of its help.
COMMANDS = {
    "fit": ("fitting.command", "Fit prices to a call log, and score them on held-out periods."),
    "audit": ("audit", "Check a problem's predicted results against a sales log."),
    "solve": ("pricing", "Print the most profitable prices for a problem."),
    "compare": ("pricing", "Compare dynamic, threshold and static pricing."),
    "estimate": ("traffic", "Estimate the rates and the daily cycle of a call log."),
    "simulate": ("traffic", "Simulate a problem's prices on random traffic, call by call."),
    "replay": ("traffic", "Try a problem's prices with a log's calls as the primaries."),
    "markets": ("markets.commands", "Publish, inspect, roll back and delete a server's markets."),
    "backup": ("backups", "Save every market and its revisions in one file."),
    "restore": ("backups", "Fill an empty store from a backup."),
    "serve": ("server", "Run the HTTP service and its console."),
    "openapi": ("server", "Print the OpenAPI spec."),
}


class Lazily(UserDict[str, Any]):
    """A mapping from a subcommand's name to its click command, which is imported on lookup."""

    def __getitem__(self, name: str) -> Any:
        module, _ = self.data[name]
        return getattr(load(f"service.cli.{module}"), name)


class Commands(click.Group):
    """The top-level group: lists subcommands without importing them, and explains input errors."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise  # click ends quietly when the reader, such as `head`, has had enough
        except Exception as error:
            from service.cli.errors import FAULTS, explain

            if isinstance(error, FAULTS):
                raise BadInput(explain(error)) from None
            raise


@click.group(
    cls=Commands,
    commands=Lazily(COMMANDS),
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog=examples("fit cell.json calls.csv --timezone Europe/Rome", "fit --help"),
)
@click.version_option(package_name="spotband", message="spotband %(version)s")
def main() -> None:
    """Price spare wireless capacity.

    Where a command takes a problem as FILE, give a JSON file, or - to read standard input.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal can show λ
