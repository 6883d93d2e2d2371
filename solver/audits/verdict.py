"""Decide an audit's verdict: `short`, `ahead`, `on_track` or `too_early`.

`short` and `ahead` mean that profit is below or above the promise, by a gap that is both large and
beyond chance. `on_track` needs enough data to have shown such a gap. Otherwise it is `too_early`.
"""

from typing import NamedTuple

import numpy as np

from solver.audits.causes import FoundCause, find_causes
from solver.audits.figures import GAP, Measure
from solver.audits.measures import Measures
from solver.audits.results import Finding, Verdict
from solver.problem import secondary_seconds
from solver.problem.demand import top_price

_FEWEST_ATTEMPTS, _FEWEST_CALL_LENGTHS, _FEWEST_HOURS = 30, 5, 8  # for any verdict
_FEWEST_PROMISED = 30  # sales, for causes to narrow the interval
_FEWEST_SALES, _ATTEMPTS_A_SALE = 200, 10  # for `on_track`
_SUSPECT = 0.25  # a larger loss against an estimated promise is not `on_track`, even by chance


class Judgement(NamedTuple):
    verdict: Verdict
    summary: str
    profit: Measure
    findings: list[Finding]


def judge(measures: Measures) -> Judgement:
    if reason := _too_short(measures):
        return Judgement("too_early", f"Too early to tell: {reason}.", measures.profit, [])
    found = find_causes(measures)
    profit, findings = _profit_given(found, measures), [each.finding for each in found]
    # Under a shortfall the losses come first. Otherwise, whatever moves the profit most.
    findings.sort(key=lambda each: -each.cost if profit.off < 0 else -abs(each.cost))
    verdict: Verdict
    if profit.off:
        verdict, words = ("short", "Short") if profit.off < 0 else ("ahead", "Ahead")
    elif reason := _too_vague(measures, findings):
        verdict, words = "too_early", f"Too early to tell: {reason}"
    else:
        close = abs(profit.observed - profit.promised.value) <= GAP * abs(profit.promised.value)
        verdict, words = "on_track", "On track" if close else "On track, allowing for chance"
    summary = (
        f"{words}. Profit is {profit.observed:.4g} per {measures.policy.problem.time_unit}, "
        f"against a promise of {profit.promised.value:.4g}."
    )
    return Judgement(verdict, summary, profit, findings)


def _profit_given(found: list[FoundCause], measures: Measures) -> Measure:
    """Return `measures.profit`, with its confidence interval trimmed by the causes `found`.

    Profit is noisy, so its interval may include the promise even when a loss is real. A clear and
    costly cause, such as losing half of the callers, shows that the loss is not chance. The top of
    the interval is then lowered. For a clear gain, the bottom is raised.
    """
    # This matters most in a nearly full cell, whose profit swings widely from week to week.
    profit, cost = measures.profit, sum(each.finding.cost for each in found)
    promised, sure = profit.promised, sum(each.sure_cost for each in found)
    if abs(cost) <= GAP * abs(promised.value) or measures.promise.sales.value < _FEWEST_PROMISED:
        return profit
    # Narrow the interval only enough to show the gap: the profit itself is no more certain.
    sure = float(np.clip(sure, -GAP * abs(promised.value), GAP * abs(promised.value)))
    if min(cost, sure) > 0:
        return profit._replace(high=min(profit.high, max(profit.observed, promised.most - sure)))
    if max(cost, sure) < 0:
        return profit._replace(low=max(profit.low, min(profit.observed, promised.least - sure)))
    return profit


def _too_short(measures: Measures) -> str | None:
    seconds, hours = measures.coverage.seconds, measures.coverage.hours
    if measures.sales.times.size < _FEWEST_ATTEMPTS:
        return f"the log has fewer than {_FEWEST_ATTEMPTS} attempts"
    if seconds.sum() < _FEWEST_CALL_LENGTHS * secondary_seconds(measures.policy.problem):
        return f"the log covers less time than {_FEWEST_CALL_LENGTHS} calls in a row would last"
    if measures.policy.schedule and np.unique(hours[seconds > 0]).size < _FEWEST_HOURS:
        return f"a fit promises for a week, and the log covers under {_FEWEST_HOURS} of its hours"
    return None


def _too_vague(measures: Measures, findings: list[Finding]) -> str | None:
    """Return why the log is too inconclusive for the verdict `on_track`; None if it is not.

    This is asked only once profit has been found not to differ clearly from the promise.
    """
    profit, promise, sales = measures.profit, measures.promise, measures.sales
    if _hours_may_explain(measures, sum(each.cost for each in findings)):
        return "the hours that the log leaves out may explain the gap, so audit a whole week"
    promised = promise.sales.value
    if max(sales.accepted.sum(), promised, sales.times.size / _ATTEMPTS_A_SALE) < _FEWEST_SALES:
        return f"the log has fewer than {_FEWEST_SALES} sales"
    price = promise.revenue / promised if promised else top_price(measures.policy.problem.demand)
    revenue = price * max(promised, _FEWEST_SALES) / measures.duration
    doubt = max(profit.high - profit.observed, 2 * abs(profit.observed - profit.promised.value))
    return "chance still hides the profit" if doubt > revenue else None


def _hours_may_explain(measures: Measures, cost: float) -> bool:
    """Whether an audit should withhold its verdict because the log covers only part of the week.

    True if the profit looks off, but the promise for those hours is too uncertain to be sure.
    `cost` is the profit rate lost to the causes that the audit found, such as fewer callers. If it
    is large, a smaller loss is enough for the profit to look off.
    """
    profit, bounds = measures.profit, measures.promise.bounds
    promised = profit.promised.value
    if profit.against(promised) and measures.promise_is_open:
        return True
    if not measures.promise.is_estimate:
        return False
    # The promise was estimated from the log's quotes, so a fuller cell lowers it too.
    loss, large = promised - profit.observed, GAP * abs(promised)
    if loss > _SUSPECT * abs(promised) or min(loss, cost) > large or max(loss, cost) < -large:
        return True
    changed = measures.evictions.off or measures.lengths.off
    return bool(changed) and any(profit.against(bound / measures.duration) for bound in bounds)
