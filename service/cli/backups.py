"""`spotband backup` and `spotband restore`, which open the store directly, with no server."""

from collections.abc import Callable
from pathlib import Path

import click

import service.backup
from service.backup import BackupError, Summary
from service.backup.file import StoreFailed
from service.cli.parsing import BadInput, examples, format_flag
from service.cli.serving import read_settings
from service.cli.terminal import counted, print_notes, progress
from service.settings import Settings


@click.command(epilog=examples("backup markets.backup"))
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@format_flag()
def backup(file: Path, style: str) -> None:
    """Save every market and its revisions in one file.

    It reads the store that the server's SPOTBAND_* settings name, and the server may be running.
    """
    summary = _run(service.backup.back_up, file, "Backing up")
    _show(summary, f"Saved {_contents(summary)}, in {file}.", style)


@click.command(epilog=examples("restore markets.backup"))
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@format_flag()
def restore(file: Path, style: str) -> None:
    """Fill an empty store from a backup.

    It writes to the SQLite or Redis store that the server's SPOTBAND_* settings name. If a restore
    is interrupted, run it again.
    """
    summary = _run(service.backup.restore, file, "Restoring")
    _show(summary, f"Restored {_contents(summary)}, from {file}.", style)


def _run(work: Callable[[Settings, Path], Summary], file: Path, label: str) -> Summary:
    try:
        with progress(label):
            return work(read_settings(), file)
    except StoreFailed as error:
        raise click.ClickException(str(error)) from None
    except BackupError as error:
        raise BadInput(str(error)) from None


def _contents(summary: Summary) -> str:
    deleted = f" and {summary.deleted:,} deleted" if summary.deleted else ""
    revisions = counted(summary.revisions, "revision")
    audits = f" and {counted(summary.audits, 'audit')}" if summary.audits else ""
    return f"{counted(summary.markets, 'market')}{deleted}, with {revisions}{audits}"


def _show(summary: Summary, sentence: str, style: str) -> None:
    click.echo(summary.model_dump_json() if style == "json" else sentence)
    if summary.faults:
        print_notes(summary.faults, err=True)
        raise click.ClickException(f"Left out {counted(len(summary.faults), 'damaged record')}.")
