"""The store as one SQLite file, which the workers of one machine share."""

import asyncio
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from service.errors import StoreUnavailable
from service.store.interface import PAST_ANY_NAME, TIMEOUT_SECONDS, Revision

T = TypeVar("T")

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


def connect(path: Path) -> sqlite3.Connection:
    """Open the file, creating it if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    db = sqlite3.connect(path, TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False)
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


class SqliteStore:
    def __init__(self, path: Path) -> None:
        self._path = path
        # A thread each, so that a read never queues behind a write's fsync.
        self._reader, self._writer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._connections: dict[int, sqlite3.Connection] = {}

    async def _run(self, thread: ThreadPoolExecutor, work: Callable[[sqlite3.Connection], T]) -> T:
        def connected() -> T:
            if (ident := threading.get_ident()) not in self._connections:
                self._connections[ident] = connect(self._path)
            with self._connections[ident] as db:
                if thread is self._writer:
                    db.execute("BEGIN IMMEDIATE")
                return work(db)

        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                return await asyncio.wrap_future(thread.submit(connected))
        except (sqlite3.Error, OSError) as error:
            raise StoreUnavailable(repr(error)) from error

    async def _rows(self, query: str, *values: object) -> list[Any]:
        return await self._run(self._reader, lambda db: db.execute(query, values).fetchall())

    async def _records(self, source: str, *values: object) -> list[bytes]:
        rows = await self._rows(f"SELECT CAST(record AS BLOB) FROM {source}", *values)
        return [record for (record,) in rows]

    async def _record(self, source: str, *values: object) -> bytes | None:
        return next(iter(await self._records(source, *values)), None)

    async def problem(self, policy_id: str) -> bytes | None:
        lasting = await self._record("market_problems WHERE id = ?", policy_id)
        source = "problems WHERE id = ? AND expires > ?"
        return lasting or await self._record(source, policy_id, time.time())

    async def solution(self, policy_id: str, version: str) -> bytes | None:
        source = "solutions WHERE id = ? AND version = ? AND expires > ?"
        return await self._record(source, policy_id, version, time.time())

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

        await self._run(self._writer, write)

    async def renew(self, policy_id: str, version: str, seconds: float) -> bool:
        def write(db: sqlite3.Connection) -> bool:
            values = time.time() + seconds, policy_id
            problem = db.execute("UPDATE problems SET expires = ? WHERE id = ?", values)
            solution = db.execute(
                "UPDATE solutions SET expires = ? WHERE id = ? AND version = ?", (*values, version)
            )
            return bool(problem.rowcount and solution.rowcount)

        return await self._run(self._writer, write)

    async def head(self, name: str) -> bytes | None:
        return await self._record("heads WHERE name = ?", name)

    async def swap(
        self, name: str, expected: bytes | None, head: bytes, revision: Revision | None
    ) -> bool:
        def write(db: sqlite3.Connection) -> bool:
            query = "SELECT CAST(record AS BLOB) FROM heads WHERE name = ?"
            if (db.execute(query, (name,)).fetchone() or (None,)) != (expected,):
                return False
            db.execute("REPLACE INTO heads VALUES (NULL, ?, ?, ?)", (name, bool(revision), head))
            if revision:
                number, policy_id, problem = revision
                db.execute("REPLACE INTO revisions VALUES (?, ?, ?)", (name, number, head))
                db.execute("REPLACE INTO market_problems VALUES (?, ?)", (policy_id, problem))
            return True

        return await self._run(self._writer, write)

    async def heads(self, prefix: str, after: str, limit: int) -> list[bytes]:
        source = "heads WHERE live AND name >= ? AND name < ? AND name != ? ORDER BY name LIMIT ?"
        return await self._records(source, max(prefix, after), prefix + PAST_ANY_NAME, after, limit)

    async def revisions(self, name: str, before: int, limit: int) -> list[bytes]:
        source = "revisions WHERE name = ? AND number < ? ORDER BY number DESC LIMIT ?"
        return await self._records(source, name, before, limit)

    async def changes(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        query = "SELECT change, CAST(record AS BLOB) FROM heads WHERE change > ? ORDER BY 1 LIMIT ?"
        return await self._rows(query, after, limit)

    async def close(self) -> None:
        self._reader.shutdown()
        self._writer.shutdown()
        for db in self._connections.values():
            db.close()
