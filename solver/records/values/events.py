"""Parse the cells that report a call's progress: started, running, stopped or unanswered."""

import re
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from solver.records.values.cells import Mask, distinct, nulls


class Event(IntEnum):
    """The stage of a call that a row reports, such as its start, an update or its stop.

    Rows of one call that have the same time are sorted by these values.
    """

    REFUSED = -1  # an INVITE that failed
    START = 0
    INVITE = 1  # a start, unless the call is already up
    UPDATE = 2  # more is to come
    RUNNING = 3  # the call had not ended when the log was made
    WHOLE = 4  # a start and an end
    STOP = 5


def _spelled(event: Event, words: str) -> dict[str, Event]:
    return dict.fromkeys(words.split(), event)


_WORDS = (
    _spelled(Event.START, "start started begin setup open ring login associate association")
    | _spelled(Event.INVITE, "invite connect connected")
    | _spelled(Event.RUNNING, "running inprogress ongoing")
    | _spelled(Event.STOP, "stop stopped end ended bye hangup release released close closed")
    | _spelled(Event.STOP, "disconnect disconnected logout disassociate disassociation")
)
_RADIUS = _WORDS | {"1": Event.START, "2": Event.STOP}
# The causes for which a 3GPP gateway closes a record and opens another, by name and by number.
_PARTIAL = _spelled(
    Event.UPDATE,
    "partialrecord volumelimit timelimit maxchangecond ratchange mstimezonechange 16 17 19 22 23",
)
_UNANSWERED = re.compile(
    "no(t?answer(ed)?|userresponse)?|false|unanswered|(user)?busy|failed|congestion|missed|"
    "abandon(ed)?|(originator)?cancel(l?ed)?|(call)?rejected"
)


def event_reader(name: str) -> Callable[[str], Event]:
    """Return a function that parses a cell of the event column into an `Event`.

    `name` is the column's normalised header, which decides what its words and codes mean.
    """
    if name.startswith("causeforrec"):
        return lambda text: _PARTIAL.get(_word(re.sub(r"\(\d+\)", "", text)), Event.WHOLE)
    words = _RADIUS if name == "acctstatustype" else _WORDS
    return lambda text: words.get(
        re.sub("^(call|session|accounting|acct)", "", _word(text)), Event.UPDATE
    )


def tells_answer(text: str) -> bool:
    return _word(text) == "answered" or bool(_UNANSWERED.fullmatch(_word(text)))


def never(cells: list[str]) -> Mask:
    """Mark the cells whose time or length means "did not happen": empty, zero or 1970-01-01."""
    zero = (text.startswith("1970-01-01") or not text.strip("0:.,") for text in cells)
    return np.asarray(nulls(cells) | np.fromiter(zero, bool, len(cells)))


def unanswered(cells: list[str]) -> Mask:
    """Mark the cells (outcomes, answer times or billed lengths) that show an unanswered call."""
    texts, codes = distinct(cells)
    said = [text[:1].isalpha() and bool(_UNANSWERED.fullmatch(_word(text))) for text in texts]
    return np.asarray((np.array(said, bool) | never(texts))[codes])


def _word(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())
