"""The prices on offer: the multiples of a step up to the top price, and the top price itself."""

from decimal import Decimal

import numpy as np

from solver.fields import SMALLEST, Floats, Indices, refuse

MAX_PRICES = 1_000_001


class PriceGrid:
    """The allowed prices, from 0 to `top` and `step` apart, numbered from 0 to `last`.

    If `step` is None, it is the largest power of ten that is at most a thousandth of `top`.
    """

    def __init__(self, top: float, step: float | None) -> None:
        self.top = top
        decimal_top = Decimal(repr(top))
        self.step = step or max(float(f"1e{decimal_top.adjusted() - 3}"), SMALLEST)
        # Dividing whole numbers gives 2.7 where 9 * 0.3 gives 2.6999999999999997.
        numerator, denominator = Decimal(repr(self.step)).as_integer_ratio()
        self._numerator, self._denominator = float(numerator), float(denominator)
        top_numerator, top_denominator = decimal_top.as_integer_ratio()
        self.last = -(-top_numerator * denominator // (top_denominator * numerator))

    def prices(self, indices: Indices) -> Floats:
        prices: Floats = np.minimum(indices * self._numerator / self._denominator, self.top)
        return prices


def checked_step(top: float, step: float | None, field: str = "price_step") -> float:
    """Return `step`, or the default price step for the top price `top` if it is None.

    A step that makes too many prices raises a validation error on `field`.
    """
    grid = PriceGrid(top, step)
    if grid.last >= MAX_PRICES:
        message = (
            f"The limit is {MAX_PRICES:,} prices, and this step makes {grid.last + 1:,}. "
            f"Use a price_step of at least {grid.top / (MAX_PRICES - 1):.15g}"
        )
        refuse("limit_exceeded", message, field)
    return grid.step
