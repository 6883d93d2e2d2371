"""Define `Fitted`, the result of fitting prices to a call log, as stored inside a problem.

It holds enough to rebuild the policy, and no record of any single call.

Each row of its tables is stored as one string of numbers, so that the row stays on one line in any
JSON formatter and in a diff.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from solver.fields import Document, Floats, Timezone, refuse, sized
from solver.metrics import Metrics
from solver.schedule import CALENDARS, WEEK_HOURS, Calendar

VERSION = 1
# A fit's warnings say what it was made from, since 0.2.0's replicas would refuse a new field.
# FROM_SALES is how such a warning begins. Stored fits are recognised by it, so it cannot change.
FROM_SALES = "Demand was learned from sales"
FROM_COUNTERS = "These prices were fitted to calls made up from counters, so the promise is rough."
_AGAIN = "Fit again, or leave out fitted for the model's prices"

_Numbers = Annotated[str, Field(max_length=20_000)]
_Rows = Annotated[tuple[_Numbers, ...], sized(1, WEEK_HOURS, "rows")]


class Fitted(Document):
    """Prices fitted to a call log. Keep it as it is: its inside may change between versions."""

    version: int = Field(description="The version of this layout.")
    timezone: Timezone = Field(description="The IANA zone whose wall clock the prices follow.")
    calendar: Calendar = Field(description="Which hours of the week share their prices.")
    first_day: date = Field(description="The local date on which the log begins.")
    last_day: date = Field(description="The local date on which the log ends.")
    metrics: Metrics = Field(description="What such prices earned on held-out periods.")
    warnings: Annotated[tuple[str, ...], sized(0, 20, "warnings")] = Field(
        description="What to know before using these prices."
    )
    basis: dict[str, str] = Field(
        description="A checksum of each field of the problem, and of the rest of this one."
    )
    occupancy_distribution: _Numbers = Field(description="The share of time at each occupancy.")
    opportunity_costs: _Rows = Field(description="By row, then occupancy. They decide the prices.")
    preemption_risks: _Rows = Field(description="By row, then occupancy.")

    @model_validator(mode="before")
    @classmethod
    def _of_this_version(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("version", VERSION) != VERSION:
            message = f"This release reads version {VERSION} of fitted. Upgrade, or fit again"
            refuse("invalid", message, "version")
        return data

    @property
    def from_sales(self) -> bool:
        """Whether this fit learned secondary demand from sales, and used it for its metrics."""
        return any(warning.startswith(FROM_SALES) for warning in self.warnings)

    def shares_days_with(self, other: Self) -> bool:
        return self.first_day <= other.last_day and other.first_day <= self.last_day

    def with_checksums(self, fields: Mapping[str, Any]) -> Self:
        """Return a copy whose `basis` holds checksums of this fit and of its problem's `fields`.

        `fields` comes from `canonical_fields`. `check_checksums` can then notice an edit to either.
        """
        return self.model_copy(update={"basis": self._basis(fields)})

    def check_checksums(self, fields: Mapping[str, Any], channels: int) -> None:
        """Raise a validation error if this fit or its problem has changed since the fit was made.

        The fit and the problem's `fields` are compared with the checksums in `basis`. The fit's
        tables must also have the right size for `channels` channels.
        """
        now = self._basis(fields)
        changed = {name for name, _ in now.items() ^ self.basis.items()}
        if names := sorted(name[:80] for name in changed - {"fitted"})[:20]:
            message = f"{', '.join(names)} changed since these prices were fitted. {_AGAIN}"
            refuse("invalid", message, "fitted")
        if changed or not self._is_whole(channels):
            refuse("invalid", f"fitted has been edited or damaged. {_AGAIN}", "fitted")

    def _basis(self, fields: Mapping[str, Any]) -> dict[str, str]:
        own = self.model_dump(mode="json", exclude={"basis"}, exclude_defaults=True)
        return {name: digest(value)[:8] for name, value in {**fields, "fitted": own}.items()}

    def _is_whole(self, channels: int) -> bool:
        """Whether the tables' sizes suit `calendar` and `channels`, and every number is finite."""
        shape = max(CALENDARS[self.calendar]) + 1, channels
        with suppress(ValueError):
            costs, risks = numbers(self.opportunity_costs), numbers(self.preemption_risks)
            shares = numbers([self.occupancy_distribution])
            figures = costs, risks, shares, list(dict(self.metrics).values())
            sizes = costs.shape, risks.shape, shares.size
            return sizes == (shape, shape, channels + 1) and all(
                np.isfinite(each).all() for each in figures
            )
        return False


def digest(value: object) -> str:
    """Return the hex SHA-256 of `value` as compact JSON with sorted keys.

    That format must never change, since ids and stored checksums depend on it.
    """
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def numbers(rows: Sequence[str]) -> Floats:
    """Parse `rows` of space-separated numbers, as `written` makes them, into a 2-D array."""
    return np.array([row.split() for row in rows], float)


def written(table: Floats, decimals: int) -> tuple[str, ...]:
    """Format each row of `table` as one string of space-separated numbers.

    Each number is rounded to `decimals` decimal places and then to four significant digits, which
    is finer than any log can measure.
    """
    rounded = table.round(decimals) + 0.0
    return tuple(" ".join(f"{value:.4g}" for value in row) for row in rounded.tolist())
