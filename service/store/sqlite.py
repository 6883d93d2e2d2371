"""Implement the store as one SQLite file, which the workers of one machine share.

SQLite calls run on dedicated threads, and never block the event loop.
"""

import asyncio
import json
import sqlite3
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from service.errors import StoreCause, StoreUnavailable
from service.store.interface import (
    PAST_ANY_NAME,
    TIMEOUT_SECONDS,
    Attachment,
    History,
    Report,
    Revision,
)
from service.store.turns import Turns

T = TypeVar("T")

_SLOWEST_BYTES_A_SECOND = 2**20
_CAUSES: dict[int, StoreCause] = {
    sqlite3.SQLITE_BUSY: "locked",
    sqlite3.SQLITE_FULL: "disk",
    sqlite3.SQLITE_IOERR: "disk",
    sqlite3.SQLITE_NOMEM: "out_of_memory",
    sqlite3.SQLITE_READONLY: "read_only",
    sqlite3.SQLITE_PERM: "denied",
    sqlite3.SQLITE_CANTOPEN: "unreachable",
}
_FORMAT = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS problems (id TEXT PRIMARY KEY, expires REAL, record BLOB);
CREATE TABLE IF NOT EXISTS solutions (
    id TEXT, version TEXT, expires REAL, record BLOB, PRIMARY KEY (id, version));
CREATE TABLE IF NOT EXISTS market_problems (id TEXT PRIMARY KEY, record BLOB);
CREATE TABLE IF NOT EXISTS heads (
    change INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, live INTEGER, record BLOB);
CREATE TABLE IF NOT EXISTS revisions (
    name TEXT, number INTEGER, record BLOB, PRIMARY KEY (name, number));
CREATE INDEX IF NOT EXISTS problems_by_expiry ON problems (expires);
CREATE INDEX IF NOT EXISTS solutions_by_expiry ON solutions (expires);
PRAGMA user_version = {_FORMAT};
COMMIT;
"""
# Made by the first write that needs it, and within format 1: 0.2.0 refuses a higher `user_version`,
# but does not mind a table that it does not know.
_ATTACHMENTS = """
CREATE TABLE IF NOT EXISTS attachments (kind TEXT, key TEXT, record BLOB, PRIMARY KEY (kind, key))
"""


def connect(path: Path, patience: float = TIMEOUT_SECONDS) -> sqlite3.Connection:
    """Open the SQLite database, creating the file and its tables if need be.

    `patience` is the number of seconds that a statement waits for another connection's lock.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    db = sqlite3.connect(path, patience, isolation_level=None, check_same_thread=False)
    try:
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if found > _FORMAT:
            raise sqlite3.DatabaseError(f"format {found} was written by a later release")
        if found == 0:
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript(_SCHEMA)
        db.execute("PRAGMA synchronous = FULL")
    except sqlite3.Error:
        db.close()
        raise
    return db


class Lane:
    """A SQLite connection with a thread of its own."""

    def __init__(self, path: Path, report: Report, timeout: float, *, writes: bool) -> None:
        self._path, self._report, self._timeout, self._writes = path, report, timeout, writes
        self._thread, self._turns = ThreadPoolExecutor(1), Turns(1)
        self._db: sqlite3.Connection | None = None

    async def run(self, work: Callable[[sqlite3.Connection], T], size: int = 0) -> T:
        """Run `work` as one transaction on this connection's thread, within a time limit.

        `size` is the number of bytes that it reads or writes, and extends the limit.
        """

        async def call() -> T:
            return await asyncio.wrap_future(self._thread.submit(self._transact, work))

        try:
            return await self._turns.run(call, self._timeout + size / _SLOWEST_BYTES_A_SECOND)
        except StoreUnavailable as failure:
            self._report(failure)
            raise

    def _transact(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            # SQLite gives up on a lock before the call times out, so the cause is known.
            self._db = self._db or connect(self._path, 0.8 * self._timeout)
            with self._db as db:
                if self._writes:
                    db.execute("BEGIN IMMEDIATE")
                return work(db)
        except (sqlite3.Error, OSError) as error:
            kind = getattr(error, "sqlite_errorcode", 0) & 0xFF
            raise StoreUnavailable(_CAUSES.get(kind, "error"), repr(error)) from error

    def close(self) -> None:
        self._thread.shutdown()
        if self._db:
            self._db.close()


class SqliteStore:
    def __init__(self, path: Path, report: Report, timeout: float = TIMEOUT_SECONDS) -> None:
        # A thread each, so that a read never queues behind a write's fsync.
        self._reader = Lane(path, report, timeout, writes=False)
        self._writer = Lane(path, report, timeout, writes=True)

    async def _rows(self, query: str, *values: object, size: int = 0) -> list[Any]:
        return await self._reader.run(lambda db: db.execute(query, values).fetchall(), size)

    async def _records(self, source: str, *values: object, size: int = 0) -> list[bytes]:
        rows = await self._rows(f"SELECT CAST(record AS BLOB) FROM {source}", *values, size=size)
        return [record for (record,) in rows]

    async def _record(self, source: str, *values: object, size: int = 0) -> bytes | None:
        return next(iter(await self._records(source, *values, size=size)), None)

    async def problem(self, policy_id: str) -> bytes | None:
        lasting = await self._record("market_problems WHERE id = ?", policy_id)
        source = "problems WHERE id = ? AND expires > ?"
        return lasting or await self._record(source, policy_id, time.time())

    async def solution(self, policy_id: str, version: str) -> bytes | None:
        source = "solutions WHERE id = ? AND version = ? AND expires > ?"
        values = policy_id, version, time.time()
        for (size,) in await self._rows(f"SELECT length(record) FROM {source}", *values):
            return await self._record(source, *values, size=size or 0)
        return None

    async def save(
        self, policy_id: str, version: str, problem: bytes, solution: bytes, seconds: float
    ) -> None:
        def write(db: sqlite3.Connection) -> None:
            now = time.time()
            for table in ("problems", "solutions"):
                db.execute(f"DELETE FROM {table} WHERE expires <= ?", (now,))
            expires = now + seconds
            db.execute("REPLACE INTO problems VALUES (?, ?, ?)", (policy_id, expires, problem))
            row = policy_id, version, expires, solution
            db.execute("REPLACE INTO solutions VALUES (?, ?, ?, ?)", row)

        await self._writer.run(write, len(problem) + len(solution))

    async def renew(self, policy_id: str, version: str, seconds: float) -> bool:
        def write(db: sqlite3.Connection) -> bool:
            values = time.time() + seconds, policy_id
            problem = db.execute("UPDATE problems SET expires = ? WHERE id = ?", values)
            solution = db.execute(
                "UPDATE solutions SET expires = ? WHERE id = ? AND version = ?", (*values, version)
            )
            return bool(problem.rowcount and solution.rowcount)

        return await self._writer.run(write)

    async def head(self, name: str) -> bytes | None:
        return await self._reader.run(lambda db: _head(db, name))

    async def swap(
        self, name: str, expected: bytes | None, head: bytes, revision: Revision | None
    ) -> bool:
        def write(db: sqlite3.Connection) -> bool:
            if _head(db, name) != expected:
                return False
            db.execute("REPLACE INTO heads VALUES (NULL, ?, ?, ?)", (name, bool(revision), head))
            if revision:
                number, policy_id, problem, promise = revision
                db.execute("REPLACE INTO revisions VALUES (?, ?, ?)", (name, number, head))
                db.execute("REPLACE INTO market_problems VALUES (?, ?)", (policy_id, problem))
                _attach(db, policy_id, {"promises": promise})
            return True

        return await self._writer.run(write)

    async def heads(self, prefix: str, after: str, limit: int) -> list[bytes]:
        source = "heads WHERE live AND name >= ? AND name < ? AND name != ? ORDER BY name LIMIT ?"
        return await self._records(source, max(prefix, after), prefix + PAST_ANY_NAME, after, limit)

    async def revisions(self, name: str, before: int, limit: int) -> list[bytes]:
        source = "revisions WHERE name = ? AND number < ? ORDER BY number DESC LIMIT ?"
        return await self._records(source, name, before, limit)

    async def revisions_from(self, name: str, first: int, limit: int) -> list[bytes]:
        source = "revisions WHERE name = ? AND number >= ? ORDER BY number LIMIT ?"
        return await self._records(source, name, first, limit)

    async def changes(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        query = "SELECT change, CAST(record AS BLOB) FROM heads WHERE change > ? ORDER BY 1 LIMIT ?"
        return await self._rows(query, after, limit)

    async def attachments(self, kind: Attachment, wanted: Sequence[str]) -> list[bytes | None]:
        query = """SELECT key, CAST(record AS BLOB) FROM attachments
            WHERE kind = ? AND key IN (SELECT value FROM json_each(?))"""

        def read(db: sqlite3.Connection) -> dict[str, bytes]:
            if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'attachments'").fetchall():
                return {}
            return dict(db.execute(query, (kind, json.dumps(wanted))))

        found = await self._reader.run(read)
        return [found.get(key) for key in wanted]

    async def attach(
        self, key: str, records: dict[Attachment, bytes], if_head: bytes | None = None
    ) -> bool:
        def write(db: sqlite3.Connection) -> bool:
            if if_head and _head(db, key) != if_head:
                return False
            _attach(db, key, records)
            return True

        return await self._writer.run(write)

    async def add_problem(self, policy_id: str, problem: bytes) -> None:
        statement = "REPLACE INTO market_problems VALUES (?, ?)"
        await self._writer.run(lambda db: db.execute(statement, (policy_id, problem)).rowcount)

    async def add_market(self, history: History) -> bool:
        name, point, head, live, revisions = history

        def write(db: sqlite3.Connection) -> bool:
            if (current := _head(db, name)) not in (None, head):
                return False
            rows = [(name, *revision) for revision in revisions]
            db.executemany("REPLACE INTO revisions VALUES (?, ?, ?)", rows)
            if current is None:
                (latest,) = db.execute("SELECT coalesce(max(change), 0) FROM heads").fetchone()
                row = max(point, latest + 1), name, live, head
                db.execute("REPLACE INTO heads VALUES (?, ?, ?, ?)", row)
            return True

        return await self._writer.run(write)

    async def close(self) -> None:
        self._reader.close()
        self._writer.close()


def _attach(db: sqlite3.Connection, key: str, records: dict[Attachment, bytes]) -> None:
    db.execute(_ATTACHMENTS)
    rows = [(kind, key, record) for kind, record in records.items()]
    db.executemany("REPLACE INTO attachments VALUES (?, ?, ?)", rows)


def _head(db: sqlite3.Connection, name: str) -> bytes | None:
    row = db.execute("SELECT CAST(record AS BLOB) FROM heads WHERE name = ?", (name,)).fetchone()
    return row[0] if row else None
