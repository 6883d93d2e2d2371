"""`Rows`: a log's parsed rows, as one numeric array per field. Their text is not kept."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Field = Literal[
    "line",
    "start",  # Unix seconds
    "length",  # seconds
    "span",  # seconds from the start to the end, where a duration gives the length too
    "offset",  # the start's offset from UTC as written, or NaN
    "end_offset",
    "repeated",  # whether a time is in the hour that repeats when clocks go back
    "event",
    "id",  # a hash, or 0 for none
    "other_leg",
    "answered",
    "count",
    "traffic",  # Erlangs, or seconds
    "price",
    "accepted",
    "evicted",
    "revision",
    "service",  # a number for the row's value in the column that tells voice from data
    "cell",  # a hash of the columns that name cells
    "group",  # a number for the row's value in the column that splits the log
]


class Rows(dict[Field, NDArray[Any]]):
    """A map from field name to an array with one entry per row.

    A log has only the fields that its columns provide.
    """

    @property
    def size(self) -> int:
        return len(self["line"])

    def take(self, chosen: NDArray[Any]) -> "Rows":
        return Rows({name: values[chosen] for name, values in self.items()})

    def sort(self, order: NDArray[np.intp]) -> None:
        for name, values in self.items():
            self[name] = values[order]

    @classmethod
    def join(cls, parts: list["Rows"]) -> "Rows":
        """Concatenate `parts` into one `Rows`, emptying each part to save memory."""
        names = list(parts[0])
        return cls({name: np.concatenate([part.pop(name) for part in parts]) for name in names})
