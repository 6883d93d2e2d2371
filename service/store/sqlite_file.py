"""The SQLite file: its tables, and calls to it that never block the event loop."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from service.errors import StoreCause, StoreUnavailable
from service.store.interface import TIMEOUT_SECONDS, Report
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


def connect(path: Path, patience: float = TIMEOUT_SECONDS) -> sqlite3.Connection:
    """Open the file, creating it if need be."""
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
    """A connection with a thread of its own."""

    def __init__(self, path: Path, report: Report, timeout: float, *, writes: bool) -> None:
        self._path, self._report, self._timeout, self._writes = path, report, timeout, writes
        self._thread, self._turns = ThreadPoolExecutor(1), Turns(1)
        self._db: sqlite3.Connection | None = None

    async def run(self, work: Callable[[sqlite3.Connection], T], size: int = 0) -> T:
        """One transaction, which gets more time for each of the `size` bytes that it moves."""

        async def call() -> T:
            return await asyncio.wrap_future(self._thread.submit(self._transact, work))

        try:
            return await self._turns.run(call, self._timeout + size / _SLOWEST_BYTES_A_SECOND)
        except StoreUnavailable as failure:
            self._report(failure)
            raise

    def _transact(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            # It gives up on a lock before we give up on it, and so can say why.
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
