"""Keep revision numbers from being reused after a backup is restored.

Clients may still hold `ETag`s of revisions made after the backup. So a restore sets a floor, and
new revisions are numbered above it. The floor is the number of seconds since the start of 2026,
which stays ahead of any market that averages under one revision a second.
"""

from datetime import UTC, datetime

from service.store.interface import Store
from service.store.records import seal, unseal

_KEY = "revision_floor"
_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)  # numbers then fit a client's 32 bits until 2094


async def revision_floor(store: Store) -> int:
    """Return the number that a new revision must exceed: 0 if the store was never restored."""
    (record,) = await store.attachments("restores", [_KEY])
    return int(unseal(record) or _by_the_clock()) if record else 0


async def raise_revision_floor(store: Store) -> None:
    floor = max(await revision_floor(store), _by_the_clock())
    await store.attach(_KEY, {"restores": seal(b"%d" % floor)})


def _by_the_clock() -> int:
    return int((datetime.now(UTC) - _EPOCH).total_seconds())
