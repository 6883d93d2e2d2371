"""Read and write the backup file, whose JSON lines are handled one at a time.

    {"spotband_backup":1,"taken_at":"…"}
    {"kind":"problem","id":"…","text":"…"}                  before the first market that has it
    {"kind":"market","point":…,"head":"…","revisions":[…]}  in the order of their last change
    {"kind":"summary","summary":{…}}
    {"kind":"end","sha256":"…"}                             the hash of every line above

A market's "point" is the position of its last change in the store's order of writes. Its "head" and
"revisions" are the store's records, byte for byte, because a change-feed cursor holds their hash.

A market's line may also have "audit", its latest audit. The format is still 1 because release 0.2.0
ignores unknown fields, so it can restore the markets of such a backup.
"""

import gzip
import hashlib
import os
import re
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Annotated, Literal

import msgspec
from pydantic import Field, TypeAdapter, ValidationError

from solver.fields import Result, optional

_FORMAT = 1
_HEADER = re.compile(rb'\{"spotband_backup":([0-9]{1,9}),')


class BackupError(Exception):
    """A backup or restore that cannot go on. Its text is the whole message for the user."""


class StoreFailed(BackupError):
    """The store failed during a backup or a restore, through no fault of the input."""


class Summary(Result):
    """Counts of what a backup holds, and a list of the damaged records that it left out."""

    markets: int = Field(default=0, description="Markets that exist.")
    deleted: int = Field(default=0, description="Deleted markets, whose history is kept.")
    revisions: int = Field(default=0, description="Revisions of both kinds.")
    problems: int = Field(default=0, description="The different problems of those revisions.")
    audits: int = Field(default=0, description="Markets whose current revision has an audit.")
    faults: list[str] = Field(default=[], description="What was damaged in the store, so left out.")


class ProblemEntry(Result):
    kind: Literal["problem"] = "problem"
    id: str
    text: str


class MarketEntry(Result):
    kind: Literal["market"] = "market"
    point: int
    head: str
    revisions: list[str]
    audit: str | None = optional("The latest audit, if it is of the current revision.")


class SummaryEntry(Result):
    kind: Literal["summary"] = "summary"
    summary: Summary


class End(Result):
    kind: Literal["end"] = "end"
    sha256: str


Entry = ProblemEntry | MarketEntry | SummaryEntry | End
_ENTRY = TypeAdapter[Entry](Annotated[Entry, Field(discriminator="kind")])


class Writer:
    """Writes a backup's lines: the header at once, then each entry, and the checksum at `end`."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._hash = file, hashlib.sha256()
        self._write(
            msgspec.json.encode({"spotband_backup": _FORMAT, "taken_at": datetime.now(UTC)})
        )

    def add(self, entry: Entry) -> None:
        self._write(entry.model_dump_json().encode())

    def end(self) -> None:
        self.add(End(sha256=self._hash.hexdigest()))

    def _write(self, line: bytes) -> None:
        self._hash.update(line + b"\n")
        self._file.write(line + b"\n")


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """Yield a `Writer` for a new backup, which replaces `path` once complete and synced to disk."""
    path = path.resolve()
    with NamedTemporaryFile(dir=path.parent, prefix=".spotband-backup-", delete=False) as file:
        draft = Path(file.name)
        try:
            yield (writer := Writer(file))
            writer.end()
            file.flush()
            os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def entries(file: IO[bytes]) -> Iterator[Entry]:
    """Yield a backup's problem, market and summary entries, reading from the file's start.

    Raises BackupError if the file is damaged. The checksum is verified only after the last entry.
    """
    lines = _lines(file)
    header = next(lines, b"")
    if not (match := _HEADER.match(header)):
        raise BackupError("This is not a file that `spotband backup` wrote.")
    if int(match[1]) != _FORMAT:
        raise BackupError(f"This backup has format {int(match[1])}, which needs a later release.")
    digest = hashlib.sha256(header + b"\n")
    for number, line in enumerate(lines, 2):
        try:
            entry = _ENTRY.validate_json(line)
        except ValidationError:
            raise BackupError(f"The backup is damaged or cut short, at line {number}.") from None
        if isinstance(entry, End):
            if entry.sha256 != digest.hexdigest() or next(lines, None):
                raise BackupError("The backup is damaged: it does not match its checksum.")
            return
        digest.update(line + b"\n")
        yield entry
    raise BackupError("The backup is cut short: its last line is missing.")


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a backup's lines, even if the file was gzipped or its line endings were changed."""
    file.seek(0)
    compressed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    source = gzip.GzipFile(fileobj=file) if compressed else file
    try:
        yield source.readline(1000).removeprefix(BOM_UTF8).strip()  # a wrong file may be huge
        yield from filter(None, map(bytes.strip, source))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise BackupError("The backup's compression is damaged or cut short.") from None
