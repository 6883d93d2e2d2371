"""Advise whether a new fit should replace the current prices."""

from collections.abc import Iterator
from dataclasses import dataclass

from solver.fields import SECONDS
from solver.fitting.results import Advice, Backtest
from solver.metrics import SimulatedValue
from solver.policy import Policy
from solver.problem import Problem, secondary_seconds
from solver.problem.demand import rate_at_zero, top_price
from solver.problem.stored_fit import Fitted

_SLIGHT_GAIN, _CLEAR_LOSS = 0.005, 0.1  # as shares of the profit
# A change by more than these factors holds a fit back. Sales are expected to change, so their
# factor catches only a mistaken unit.
_WILD, _WILD_IN_SALES = 2.5, 10
_FROM_THE_LOG = {"primary_rate", "service_rate", "fitted"}
_FROM_SALES = {"demand", "price_step", "secondary_service_rate", "daily"}


@dataclass(frozen=True)
class FitComparison:
    """A comparison of a new fit with the current prices, both scored on the new log."""

    new: Problem
    fitted: Fitted
    current: Policy
    backtest: Backtest
    gain: SimulatedValue

    def warnings(self) -> Iterator[str]:
        fitted, earlier = self.fitted, self.current.problem.fitted
        if earlier and earlier.from_sales and not fitted.from_sales:
            yield (
                "The current prices were fitted with sales, and these were not, so their promise "
                "may be too high. Fit with the sales log again."
            )
        if self._current_breaks_cap:
            yield (
                f"The current prices break the cap of {self.new.max_preemption_probability:g} on "
                f"this log: they evict {self.backtest.current.preemption_probability.mean:.3g}."
            )
        elif self.gain.low <= 0 or self.gain.mean <= _SLIGHT_GAIN * self._profit:
            yield self._how_current_does
            if earlier and fitted.shares_days_with(earlier):
                yield (
                    f"The current prices were fitted to {earlier.first_day} … {earlier.last_day}, "
                    "which overlaps this log. Their figures are not held out, and flatter them."
                )

    def advice(self, last_fitted: Problem | None) -> tuple[Advice, str]:
        """Return the advice, and a sentence that gives the reason for it.

        The advice is to `replace` the current prices, to `keep` them, or to `hold` the new fit back
        because its log is wildly unlike the previous fit's. `last_fitted` is a problem with that
        previous log's rates, if they are known.
        """
        earlier = self.current.problem
        if last_fitted and (changes := list(_wild_changes(last_fitted, self.new))):
            return "hold", (
                f"This log is wildly unlike the one last fitted: {'; '.join(changes)}. Check its "
                "units, its columns and that it is of this cell."
            )
        if not (earlier.fitted and _only_the_logs_differ(earlier.fitted, self.fitted)):
            return "replace", "There is no earlier fit that suits the problem."
        if self._current_breaks_cap:
            return "replace", "The earlier fit breaks the cap on this log."
        if earlier.id == self.new.id:
            return "keep", "The earlier fit is this very one."
        if self.fitted.from_sales:
            # Fresher demand is worth a small loss, and the earlier fit may have seen these weeks.
            worse = self.gain.high < 0 and -self.gain.mean > _CLEAR_LOSS * abs(self._profit)
        else:
            worse = self.gain.mean <= 0
        if worse:
            return "keep", self._how_current_does
        return "replace", f"On this log, the fit gains {self._gain_in_words}."

    @property
    def _profit(self) -> float:
        return self.backtest.fitted.profit_rate.mean

    @property
    def _current_breaks_cap(self) -> bool:
        cap = self.new.max_preemption_probability
        return cap is not None and self.backtest.current.preemption_probability.mean > cap

    @property
    def _gain_in_words(self) -> str:
        interval = f"a 95% interval from {self.gain.low:.3g} to {self.gain.high:.3g}"
        return f"{self.gain.mean:.3g} per {self.new.time_unit}, with {interval}"

    @property
    def _how_current_does(self) -> str:
        how = "better" if self.gain.high < 0 else "as well"
        return f"The current prices do {how} on this log: the fit gains {self._gain_in_words}."


def _wild_changes(last: Problem, new: Problem) -> Iterator[str]:
    """Yield a phrase for each implausibly large change between two fits' problems.

    Such a change, in traffic, days logged or prices, suggests a mistake in the new log.
    """
    yield from _changes(_primaries(last), _primaries(new), _WILD)
    if not (last.fitted and new.fitted):
        return
    before, after = (
        (each.last_day - each.first_day).days + 1 for each in (last.fitted, new.fitted)
    )
    if after < min(7, before / 4):
        yield f"it has {after:.0f} days in place of {before:.0f}"
    if last.fitted.from_sales and new.fitted.from_sales:
        yield from _changes(_secondaries(last), _secondaries(new), _WILD_IN_SALES)
    elif new.fitted.from_sales and top_price(new.demand) > _WILD_IN_SALES * top_price(last.demand):
        yield f"the sales paid far more than the last top price, {top_price(last.demand):g}"


def _changes(before: dict[str, float], after: dict[str, float], factor: float) -> Iterator[str]:
    for what, was in before.items():
        if not was / factor <= after[what] <= was * factor:
            yield f"{what} went from {was:,.4g} to {after[what]:,.4g}"


def _primaries(problem: Problem) -> dict[str, float]:
    unit, rate = SECONDS[problem.time_unit], problem.primary_rate or 0.0
    return {
        "the mean call in seconds": unit / problem.service_rate,
        "the calls an hour": rate * SECONDS["hour"] / unit,
        "the load in Erlangs": rate / problem.service_rate,
    }


def _secondaries(problem: Problem) -> dict[str, float]:
    rate = rate_at_zero(problem.demand)
    return {
        "the mean secondary call in seconds": secondary_seconds(problem),
        "the attempts an hour": rate * SECONDS["hour"] / SECONDS[problem.time_unit],
        "the top price": top_price(problem.demand),
    }


def _only_the_logs_differ(earlier: Fitted, new: Fitted) -> bool:
    changed = {name for name, _ in earlier.basis.items() ^ new.basis.items()}
    return changed <= (_FROM_THE_LOG | _FROM_SALES if new.from_sales else _FROM_THE_LOG)
