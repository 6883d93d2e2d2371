"""Ids are reused, so an id's rows, in order of ending, are cut where a new call begins."""

import numpy as np

from solver.fields import DAY_SECONDS, Floats
from solver.records.calls.rows import Rows
from solver.records.roles.roles import Roles
from solver.records.values.cells import Mask
from solver.records.values.events import Event

# Seconds of silence after which an id belongs to another call, if the last row...
_AFTER_AN_END = 300  # ...ended something: legs may be parted by a transfer or a hold
_AFTER_A_PART = 7200  # ...promised more, and this one has a start of its own: a record was lost
_AFTER_A_START = 60  # ...promised more, and this one is a start: the stop was lost
_AFTER_AN_INVITE = DAY_SECONDS / 4  # ...promised more, and this is an INVITE, as in mid-call
_SOON = 3600
_JITTER = 2


def begins_call(rows: Rows, roles: Roles, warnings: list[str]) -> Mask:
    ids, events = rows["id"], rows["event"]
    new_id = np.append(True, ids[1:] != ids[:-1]) | (ids == 0)
    ends = rows["start"] + rows["length"]
    silence = _earliest_to_come(rows["start"], new_id) - np.roll(ends, 1)
    pending = np.roll(events <= Event.UPDATE, 1)
    opening = events <= Event.INVITE
    jitter = _JITTER if (rows["start"] % 60).any() else 60

    # Where ids often come back within the hour, a short silence is no sign of the same call.
    after_end = ~new_id & ~pending & ~opening
    short = after_end & (silence > jitter) & (silence <= _AFTER_AN_END)
    soon = after_end & (silence > _AFTER_AN_END) & (silence <= _SOON)
    recycled = soon.sum() > short.sum() / 20
    longest = jitter if recycled else _AFTER_AN_END
    if (unsure := short | soon).any():
        warnings.append(
            f"{unsure.sum():,} rows, such as line {rows['line'][unsure].min()}, start within an "
            f"hour of the last end with the same {roles.key[0]}. After a silence of more than "
            f"{longest} seconds, the id was taken to belong to a new call."
        )
    patience = np.select(
        [
            pending & (events == Event.START),
            pending & (events == Event.INVITE),
            pending & (rows["length"] > 0),
            pending,
            opening,
        ],
        [_AFTER_A_START, _AFTER_AN_INVITE, _AFTER_A_PART, np.inf, -_JITTER],
        longest,
    )
    return np.asarray(new_id | (silence > patience))


def _earliest_to_come(starts: Floats, new_id: Mask) -> Floats:
    """For each row, the earliest start among it and the later rows of its id."""
    earliest, ids, reach = starts.copy(), new_id.cumsum(), 1
    while (same := ids[reach:] == ids[:-reach]).any():
        earliest[:-reach] = np.minimum(earliest[:-reach], np.where(same, earliest[reach:], np.inf))
        reach *= 2
    return earliest
