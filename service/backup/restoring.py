"""Restore a backup into a store, one whole market at a time."""

from pathlib import Path
from typing import IO

from msgspec import DecodeError
from pydantic import ValidationError

from service.audits.latest import Brief, keep_audit, latest_audit
from service.backup.file import (
    BackupError,
    MarketEntry,
    ProblemEntry,
    Summary,
    SummaryEntry,
    entries,
)
from service.backup.stores import snapshot, with_store
from service.markets.numbering import raise_revision_floor
from service.markets.schemas import Head
from service.settings import Settings
from service.store.interface import History, Store
from service.store.records import seal


def restore(settings: Settings, path: Path) -> Summary:
    """Copy the backup at `path` into the store that `settings` names; return the backup's summary.

    Raises BackupError before writing if the file is damaged, or if the store has a market that the
    backup lacks or holds in another state. A restore is safe to run again: it adds what is missing.
    """
    try:
        with path.open("rb") as file:
            if not file.seekable():
                raise BackupError(f"{path} is read twice, so it must be a plain file.")
            heads, summary = _check(file)

            async def fill(store: Store) -> Summary:
                held, _ = await snapshot(store)
                if others := [name for name, (_, head) in held.items() if heads.get(name) != head]:
                    raise _other_markets(others)
                await raise_revision_floor(store)
                await _add(file, store)
                return summary

            return with_store(settings, fill)
    except OSError as error:
        raise BackupError(f"Cannot read {path}: {error.strerror}.") from None


def _check(file: IO[bytes]) -> tuple[dict[str, bytes], Summary]:
    """Validate the whole backup, and return (each market's head record by name, the summary)."""
    heads, summary = {}, Summary()
    for entry in entries(file):
        if isinstance(entry, MarketEntry):
            history = _history(entry)
            heads[history.name] = history.head
        elif isinstance(entry, SummaryEntry):
            summary = entry.summary
    return heads, summary


async def _add(file: IO[bytes], store: Store) -> None:
    for entry in entries(file):
        if isinstance(entry, ProblemEntry):
            await store.add_problem(entry.id, seal(entry.text.encode()))
        elif isinstance(entry, MarketEntry):
            history = _history(entry)
            if not await store.add_market(history):
                raise _other_markets([history.name])
            # A repeated restore must not overwrite an audit made since the first one.
            if entry.audit and not await latest_audit(store, Head.model_validate_json(entry.head)):
                await keep_audit(store, history.name, history.head, entry.audit.encode())


def _history(entry: MarketEntry) -> History:
    try:
        head, *revisions = map(Head.model_validate_json, [entry.head, *entry.revisions])
        if entry.audit:
            Brief.of(entry.audit.encode())
    except (ValidationError, DecodeError):
        raise BackupError("The backup is damaged: a market's record cannot be read.") from None
    records = [
        (revision.revision, seal(text.encode()))
        for revision, text in zip(revisions, entry.revisions, strict=True)
    ]
    return History(head.name, entry.point, seal(entry.head.encode()), not head.deleted, records)


def _other_markets(names: list[str]) -> BackupError:
    listed = ", ".join(sorted(names)[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")
    return BackupError(
        f"The store has other markets, revisions or deletions than this backup: {listed}. "
        "Restore into an empty store."
    )
