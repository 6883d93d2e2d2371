"""The interface of a store. Its values are bytes, whose format is in `records`."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Protocol

from service.errors import StoreUnavailable

# No call waits longer, so that a request which needs a dead store fails within a second.
TIMEOUT_SECONDS = 0.7
PAST_ANY_NAME = "~"  # sorts after every character that a market's name can have


Report = Callable[[StoreUnavailable], None]  # told of every failure

# What is kept for good beside the markets, where 0.2.0 neither looks nor deletes. Writing one is
# no change to a market, and wakes no follower.
Attachment = Literal[
    "audits",  # by market: its latest audit
    "briefs",  # by market: the few fields of that audit which the overview shows
    "promises",  # by policy id: what the overview shows of a policy
    "restores",  # the floor that the last restore set under revision numbers
]


class Revision(NamedTuple):
    """What a market's new head adds to its lasting history."""

    number: int
    policy_id: str
    problem: bytes
    promise: bytes


class History(NamedTuple):
    """A whole market, as it moves from one store to another."""

    name: str
    point: int  # of its last change, in the store's order of writes
    head: bytes
    live: bool
    revisions: list[tuple[int, bytes]]


class Store(Protocol):
    """Every method raises `StoreUnavailable` when the store fails or is too slow."""

    async def problem(self, policy_id: str) -> bytes | None:
        """The problem of a market's revision, or of a policy that has not expired."""

    async def solution(self, policy_id: str, version: str) -> bytes | None:
        """The cached policy, as that version of the solver gave it."""

    async def save(
        self, policy_id: str, version: str, problem: bytes, solution: bytes, seconds: float
    ) -> None:
        """Keep a problem for `seconds`, and its solution too while there is room."""

    async def renew(self, policy_id: str, version: str, seconds: float) -> bool:
        """Keep a problem and its solution for `seconds` from now. False if either is gone."""

    async def head(self, name: str) -> bytes | None:
        """The latest record of a market, which may say that it was deleted."""

    async def swap(
        self, name: str, expected: bytes | None, head: bytes, revision: Revision | None
    ) -> bool:
        """Atomically replace the head, if it is `expected`. No revision means a deletion."""

    async def heads(self, prefix: str, after: str, limit: int) -> list[bytes]:
        """The heads of the markets that exist and whose names start with `prefix`, by name."""

    async def revisions(self, name: str, before: int, limit: int) -> list[bytes]:
        """A market's revisions whose numbers are below `before`, newest first."""

    async def revisions_from(self, name: str, first: int, limit: int) -> list[bytes]:
        """A market's revisions from the number `first` on, oldest first."""

    async def changes(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        """The heads written since a point in the order of writes, each with its own point."""

    async def attachments(self, kind: Attachment, wanted: Sequence[str]) -> list[bytes | None]:
        """The record under each of at least one key."""

    async def attach(
        self, key: str, records: dict[Attachment, bytes], if_head: bytes | None = None
    ) -> bool:
        """Atomically write records under one key. With `if_head`, the key is a market's name, and
        nothing is written unless that is still its head."""

    async def add_problem(self, policy_id: str, problem: bytes) -> None:
        """Keep a problem for good."""

    async def add_market(self, history: History) -> bool:
        """Atomically add a market, at its point or else the next. False if it has another head."""

    async def close(self) -> None: ...
