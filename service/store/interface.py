"""The interface that the SQLite and Redis stores both implement.

Values are bytes: JSON with a checksum, as `service.store.records` writes it. A market's "head" is
its latest record. The store numbers all changes to markets in order, and a "point" is one of those
sequence numbers.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Protocol

from service.errors import StoreUnavailable

# The usual limit on a call, so that a request which needs a dead store fails within a second.
TIMEOUT_SECONDS = 0.7
PAST_ANY_NAME = "~"  # sorts after every character that a market's name can have


Report = Callable[[StoreUnavailable], None]  # told of every failure

# The kinds of extra record kept permanently beside the markets. Release 0.2.0 neither reads nor
# deletes them. Writing one does not count as a change to a market, so the change feed omits it.
Attachment = Literal[
    "audits",  # by market: its latest audit
    "briefs",  # by market: the few fields of that audit which the overview shows
    "promises",  # by policy id: what the overview shows of a policy
    "restores",  # the floor that the last restore set under revision numbers
]


class Revision(NamedTuple):
    """What publishing a market stores permanently, along with its new head.

    `problem` and `promise` are the records of the policy's problem and of its predicted results.
    """

    number: int
    policy_id: str
    problem: bytes
    promise: bytes


class History(NamedTuple):
    """A market's latest record and all of its revisions, as restored from a backup."""

    name: str
    point: int  # of its last change, in the store's order of writes
    head: bytes
    live: bool  # not deleted
    revisions: list[tuple[int, bytes]]  # (number, record)


class Store(Protocol):
    """The storage operations for policies, markets and audits.

    Every method raises `StoreUnavailable` when the store fails or is too slow.
    """

    async def problem(self, policy_id: str) -> bytes | None:
        """Return a policy's problem, or None if unknown or expired. Published ones never expire."""

    async def solution(self, policy_id: str, version: str) -> bytes | None:
        """Return the cached policy that this version of the solver produced, or None."""

    async def save(
        self, policy_id: str, version: str, problem: bytes, solution: bytes, seconds: float
    ) -> None:
        """Store a problem and its solution, both to expire after `seconds`.

        `version` is the solver's. The solution may be left out, or dropped early, for lack of room.
        """

    async def renew(self, policy_id: str, version: str, seconds: float) -> bool:
        """Make a problem and its solution expire `seconds` from now. False if either is gone."""

    async def head(self, name: str) -> bytes | None:
        """Return a market's latest record, which may mark it as deleted, or None if it has none."""

    async def swap(
        self, name: str, expected: bytes | None, head: bytes, revision: Revision | None
    ) -> bool:
        """Atomically replace a market's latest record with `head`, if it is still `expected`.

        Returns whether it was replaced. To publish, pass the `revision` to store along with `head`.
        To delete the market, pass None.
        """

    async def heads(self, prefix: str, after: str, limit: int) -> list[bytes]:
        """Return the latest records of undeleted markets, in name order.

        Only names that start with `prefix` and sort after `after` are included.
        """

    async def revisions(self, name: str, before: int, limit: int) -> list[bytes]:
        """A market's revisions whose numbers are below `before`, newest first."""

    async def revisions_from(self, name: str, first: int, limit: int) -> list[bytes]:
        """A market's revisions from the number `first` on, oldest first."""

    async def changes(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        """Return (point, latest record) for each market changed since `after`, oldest first.

        A point, such as `after`, is a position in the store's order of writes.
        """

    async def attachments(self, kind: Attachment, wanted: Sequence[str]) -> list[bytes | None]:
        """Return the extra record of one `kind`, such as an audit, for each key in `wanted`.

        A key is a market's name or a policy's id, as `Attachment` lists, and gives None if it has
        no record. `wanted` must not be empty.
        """

    async def attach(
        self, key: str, records: dict[Attachment, bytes], if_head: bytes | None = None
    ) -> bool:
        """Atomically store extra records, such as an audit, under a market's name or other `key`.

        Returns whether they were stored. With `if_head`, they are stored only if that is still the
        latest record of the market named `key`.
        """

    async def add_problem(self, policy_id: str, problem: bytes) -> None:
        """Store a problem permanently, with no expiry."""

    async def add_market(self, history: History) -> bool:
        """Atomically add a market and its revisions, when restoring a backup.

        Returns False, and adds nothing, if the store already has the market with a different head.

        A store numbers its changes to markets in order. This change keeps its number from the
        backup, `history.point`, unless the store has already reached that. It then gets the next
        number.
        """

    async def close(self) -> None: ...
