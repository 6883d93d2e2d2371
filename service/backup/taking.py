"""Write a backup of a store, which may be in use meanwhile."""

from collections import Counter
from pathlib import Path

from service.audits.latest import latest_audit
from service.backup.file import (
    BackupError,
    MarketEntry,
    ProblemEntry,
    Summary,
    SummaryEntry,
    Writer,
    writing,
)
from service.backup.stores import PAGE, snapshot, with_store
from service.markets.changes import read_changes
from service.markets.schemas import Head, read_head
from service.settings import Settings
from service.store.interface import Store
from service.store.records import unseal


def back_up(settings: Settings, path: Path) -> Summary:
    """Back up all markets to `path`, as of one instant. A failure leaves `path` unchanged."""

    async def take(store: Store) -> Summary:
        heads, cursor = await snapshot(store)
        if not heads and replaces_data:
            raise BackupError(f"The store has no markets, so {path} was not replaced.")
        with writing(path) as writer:
            copy = _Copy(store, writer)
            for point, record in heads.values():
                await copy.market(point, record)
            await read_changes(store, cursor, 1)  # raises if the store has lost writes since
            summary = Summary(faults=copy.faults, **copy.counts)
            writer.add(SummaryEntry(summary=summary))
        return summary

    try:
        _check_paths(settings, path)
        replaces_data = path.exists() and path.stat().st_size > 0
        return with_store(settings, take)
    except OSError as error:
        raise BackupError(f"Cannot write {path}: {error.strerror}.") from None


def _check_paths(settings: Settings, path: Path) -> None:
    if path.exists() and not path.is_file():
        raise BackupError(f"{path} is not a plain file. Give the name of a file to write.")
    if str(path.resolve()).removesuffix("-wal").removesuffix("-shm") == str(
        settings.sqlite_path.resolve()
    ):
        raise BackupError(f"{path} is the store itself. Give the name of another file.")
    if not settings.redis_url and not settings.sqlite_path.exists():
        raise BackupError(
            f"There is no store at {settings.sqlite_path}. "
            "Set SPOTBAND_DATA_DIR or SPOTBAND_REDIS_URL as the server has it."
        )


class _Copy:
    """Copies each market's revisions, problems and latest audit from the store into a backup.

    Revisions never change, so they can safely be read after the snapshot of the latest records.
    """

    def __init__(self, store: Store, writer: Writer) -> None:
        self._store, self._writer = store, writer
        self._policy_ids: set[str] = set()
        self.counts: Counter[str] = Counter()
        self.faults: list[str] = []

    async def market(self, point: int, record: bytes) -> None:
        if not (head := read_head(record)):
            self.faults.append("A market's latest record is damaged.")
            return
        revisions = await self._revisions(head)
        audit = None if head.deleted else await latest_audit(self._store, head)
        text = audit.decode() if audit else None
        self._writer.add(
            MarketEntry(point=point, head=_text(record), revisions=revisions, audit=text)
        )
        self.counts["audits"] += bool(audit)
        self.counts["deleted" if head.deleted else "markets"] += 1
        self.counts["revisions"] += len(revisions)

    async def _revisions(self, head: Head) -> list[str]:
        texts: list[str] = []
        before, more = head.revision + 1, True
        while more:
            records, start = await self._store.revisions(head.name, before, PAGE), before
            for record in records:
                if revision := read_head(record):
                    await self._problem(revision)
                    texts.append(_text(record))
                    before = revision.revision
                else:
                    self.faults.append(f"{head.name}: a revision before {before} is damaged.")
            more = len(records) == PAGE and before < start
        if not texts and not head.deleted:
            self.faults.append(f"{head.name}: its revisions are missing.")
            await self._problem(head)
        return texts[::-1]

    async def _problem(self, revision: Head) -> None:
        if revision.policy_id in self._policy_ids:
            return
        if text := _text(await self._store.problem(revision.policy_id)):
            self._writer.add(ProblemEntry(id=revision.policy_id, text=text))
            self._policy_ids.add(revision.policy_id)
            self.counts["problems"] += 1
        else:
            where = f"{revision.name}: the problem of revision {revision.revision}"
            self.faults.append(f"{where} is missing or damaged.")


def _text(record: bytes | None) -> str:
    return (unseal(record) or b"").decode()
