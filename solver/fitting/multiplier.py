"""The search for the least multiplier that keeps a cap, in few tries: each is a pass of the log."""

from collections.abc import Callable
from math import sqrt

_LEAST, _MOST = 1e-3, 1e5


def least_multiplier(
    share_of_cap: Callable[[float], float], guess: float, scale: float, slack: float
) -> float:
    """One that uses all but `slack` of the cap, or 0 if none is needed, or else the largest."""
    least, most = _LEAST * scale, _MOST * scale
    breaking: float | None = None
    keeping: float | None = None
    multiplier, stride = guess, 1.3 if guess else 4.0
    while not 1 - slack <= (share := share_of_cap(multiplier)) <= 1:
        breaking, keeping = (multiplier, keeping) if share > 1 else (breaking, multiplier)
        if keeping is None:
            if multiplier >= most:
                break
            multiplier = min(most, multiplier * stride or scale)
        elif not keeping or (
            breaking is not None and keeping <= (1 + slack) * max(breaking, least)
        ):
            return keeping
        elif breaking:
            multiplier = sqrt(breaking * keeping)
        else:
            multiplier = keeping / stride if keeping > least else 0.0
        stride = min(16.0, stride**2)
    return multiplier
