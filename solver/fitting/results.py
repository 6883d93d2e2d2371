"""The result types of a fit."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from solver.estimates.demand.sales import Learned
from solver.fields import Result
from solver.metrics import SimulatedMetrics, SimulatedValue
from solver.policy import Policy
from solver.records import LogTimezone, Skipped
from solver.schedule import Calendar

Advice = Literal["replace", "keep", "hold"]


class BacktestPeriod(Result):
    """Profit rates in one held-out week or day."""

    start: datetime = Field(description="The local midnight at which it begins.")
    fitted: float = Field(description="Of prices fitted to the other periods.")
    current: float = Field(description="Of the current prices.")
    foresight: float = Field(description="Of prices that know every primary call in advance.")


class Backtest(Result):
    """What prices earn on the log. Intervals come from the spread between its periods."""

    fitted: SimulatedMetrics = Field(
        description="The new prices, each period scored with a table that did not learn from it."
    )
    current: SimulatedMetrics = Field(description="The current prices, on the same periods.")
    foresight: float = Field(
        description="The profit rate of prices set with every primary call known in advance. "
        "No policy earns more on this log. With sales it is only a guide, since it takes "
        "secondaries to come at random and to stay for exponential times."
    )
    periods: list[BacktestPeriod] = Field(description="Weeks, or days in a log under four weeks.")


class Forecast(Result):
    """A 95% prediction interval for the profit rate of one coming week."""

    low: float = Field(description="The interval's lower end.")
    high: float = Field(description="The interval's upper end.")


class Fit(Result):
    """Prices fitted to a call log, and how far to trust them."""

    policy: Policy = Field(description="An ordinary policy. Its `metrics` are the held-out ones.")
    calendar: Calendar = Field(
        description="What the prices follow besides occupancy: nothing; the hour of the day; "
        "that, apart for Monday to Friday, Saturday and Sunday; or the hour of the week."
    )
    backtest: Backtest = Field(description="The new prices, the current ones and foresight.")
    columns: dict[str, str] = Field(description="The log's column that was used for each role.")
    skipped: Skipped = Field(description="Rows of the log that were left out.")
    warnings: list[str] = Field(description="What to know before publishing these prices.")
    log_timezone: LogTimezone = None
    forecast: Forecast | None = Field(
        default=None, description="The profit rate to expect in one coming week. Every fit has one."
    )
    learned: Learned | None = Field(
        default=None, description="What the sales log said of the secondaries; null without one."
    )
    assumptions: list[str] = Field(
        default=[], description="What was taken to hold of the secondaries, such as their length."
    )
    gain: SimulatedValue | None = Field(
        default=None, description="The new prices' profit rate less the current ones'."
    )
    advice: Advice = Field(
        default="replace",
        description="`replace` the current prices; `keep` the earlier fit, which earns more; or "
        "`hold` this one back, since its log is wildly unlike the one last fitted.",
    )
    advice_reason: str = Field(default="", description="Why, in a sentence.")
