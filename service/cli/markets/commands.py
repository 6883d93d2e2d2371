"""The click commands of `spotband markets`.

Only the commands that need the solver import it, when they run, so that the others start quickly.
"""

import getpass
import json
import re
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import click

from service.cli.loading import load
from service.cli.markets.changes import described
from service.cli.markets.client import Client, Json, Remarks
from service.cli.markets.overview import list_overview
from service.cli.markets.rolling_back import roll_back
from service.cli.parsing import BadInput, Command, examples, format_flag
from service.cli.tables.policies import print_policy
from service.cli.terminal import confirm, counted, is_interactive, print_notes, print_table
from service.markets.names import NAME_PATTERN

_REVISIONS_SHOWN = 20


def _checked_name(_context: click.Context, _argument: click.Parameter, name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise BadInput(f"{name!r} cannot be a market's name, which matches {NAME_PATTERN}.")
    return name


def _login_name() -> str | None:
    with suppress(KeyError, OSError):  # a container's user may have none
        return getpass.getuser()
    return None


def _remarks_flags(command: Command) -> Command:
    command = click.option(
        "--author",
        envvar="SPOTBAND_AUTHOR",
        show_envvar=True,
        default=_login_name,
        show_default="your login name",
        help="Who made the change, kept with the revision.",
    )(command)
    return click.option("--note", help="Why, kept with the revision.")(command)


class _WithLogFlags(click.Command):
    """A click command that also takes a flag for each field of `solver.LogOptions`.

    The flags are added on demand, so that the other commands do not import the solver.
    """

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        *own, help_flag = super().get_params(ctx)
        return [*own, *load("service.cli.markets.auditing").log_flags.params, help_flag]


def _client() -> Client:
    return click.get_current_context().with_resource(closing(Client()))


_name = click.argument("name", callback=_checked_name)
_dry_run = click.option("--dry-run", is_flag=True, help="Show what would change, and stop.")
_yes = click.option("--yes", "-y", is_flag=True, help="Do not ask first. Only a terminal is asked.")
_prefix = click.option("--prefix", help="Only names that start so.")


@click.group(epilog=examples("markets apply cells/ --dry-run", "markets list"))
def markets() -> None:
    """Publish, inspect, roll back and delete a server's markets.

    Set SPOTBAND_URL to the server's address, unless it runs on this machine. Set SPOTBAND_KEY to
    an API key, if the server needs one.
    """


@markets.command("list", epilog=examples("markets list --prefix rome-", "markets list --attention"))
@_prefix
@click.option("--attention", is_flag=True, help="Only markets that need attention.")
@format_flag()
def list_markets(prefix: str | None, attention: bool, style: str) -> None:
    """List markets with their predicted profit and last audit.

    Each row also gives any reasons why the market needs attention.
    """
    list_overview(_client(), prefix, attention=attention, as_json=style == "json")


@markets.command(epilog=examples("markets show rome-north"))
@_name
@format_flag()
def show(name: str, style: str) -> None:
    """Show a market's revisions and its prices."""
    client = _client()
    market = client.market(name)
    revisions, policy = list(client.revisions(name)), client.policy(market["policy_id"])
    if style == "json":
        click.echo(json.dumps(market | {"revisions": revisions, "policy": policy}))
        return
    _print_revisions(revisions[:_REVISIONS_SHOWN])
    if older := revisions[_REVISIONS_SHOWN:]:
        print_notes([f"--format json has {counted(len(older), 'older revision')} too.", ""])
    print_policy(policy)


@markets.command(
    epilog=examples(
        "markets apply cells/ --dry-run", "markets apply cells/rome-north.json --note 'New fit'"
    )
)
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@_dry_run
@_yes
@_remarks_flags
@format_flag()
def apply(
    paths: tuple[Path, ...],
    dry_run: bool,
    yes: bool,
    note: str | None,
    author: str | None,
    style: str,
) -> None:
    """Publish each NAME.json in these files and folders.

    Every file is checked and solved before any is published. Markets that are unchanged, or have
    no file, are left alone. After a failure, run it again.
    """
    from service.cli.markets.applying import apply_files

    remarks, ask = Remarks(note, author), is_interactive() and not (yes or dry_run)
    apply_files(_client(), paths, remarks, dry_run=dry_run, ask=ask, as_json=style == "json")


@markets.command(epilog=examples("markets pull cells/", "markets pull cells/ --prefix rome-"))
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@_prefix
@click.option("--force", is_flag=True, help="Replace files with unpublished changes too.")
@_dry_run
@format_flag()
def pull(folder: Path, prefix: str | None, force: bool, dry_run: bool, style: str) -> None:
    """Write each market's live problem as NAME.json in a folder.

    Without --force, a file is overwritten only if it matches an earlier revision of its market.
    Files with unpublished changes are named and kept, and the exit status is 1.
    """
    from service.cli.markets.pulling import pull_files

    pull_files(_client(), folder, prefix, force=force, dry_run=dry_run, as_json=style == "json")


@markets.command(cls=_WithLogFlags, epilog=examples("markets audit sales.csv.gz --by cell"))
@click.argument("sales", type=click.File("rb"))
@click.option("--by", required=True, metavar="COLUMN", help="The column of market names.")
@format_flag()
def audit(sales: BinaryIO, by: str, style: str, **flags: Any) -> None:
    """Compare each market's predicted results with its sales.

    SALES is one sales log for all the markets, in which the column --by names the market. Times
    with no UTC offset are read in each market's own time zone, unless you give --timezone.

    The server stores each audit, and the worst are printed first. The exit status is 1 if any
    market could not be audited, or else 3 if any is "short": it earned clearly less than predicted.
    """
    from service.cli.markets.auditing import audit_fleet

    audit_fleet(_client(), sales, by, flags, as_json=style == "json")


@markets.command(epilog=examples("markets rollback rome-north", "markets rollback rome-north 3"))
@_name
@click.argument("revision", type=click.IntRange(min=1), required=False)
@_dry_run
@_remarks_flags
@format_flag()
def rollback(
    name: str, revision: int | None, dry_run: bool, note: str | None, author: str | None, style: str
) -> None:
    """Publish an earlier revision's problem again.

    It becomes a new revision. REVISION is by default the one before the current one.
    """
    remarks = Remarks(note, author)
    roll_back(_client(), name, revision, remarks, dry_run=dry_run, as_json=style == "json")


@markets.command(epilog=examples("markets delete rome-north"))
@_name
@_yes
@format_flag()
def delete(name: str, yes: bool, style: str) -> None:
    """Delete a market, so that it is no longer quoted.

    Its revisions are kept, and reappear if a market of that name is published again.
    """
    client = _client()
    market = client.market(name)
    if is_interactive() and not yes:
        confirm(f"Stop quoting {name}, at {described(market)}, on {client.address}?")
    client.delete(name, market["revision"])
    if style == "json":
        click.echo(json.dumps(market | {"deleted": True}))
    else:
        click.echo(
            f"Deleted {name} at revision {market['revision']}, policy {market['policy_id']}."
        )


def _print_revisions(items: list[Json]) -> None:
    rows = (
        (m["name"], m["revision"], m["updated_at"][:19], m.get("author"), m.get("note"))
        for m in items
    )
    print_table(["name", "revision", "updated (UTC)", "author", "note"], rows, left=(0, 2, 3, 4))
