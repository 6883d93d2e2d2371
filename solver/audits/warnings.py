"""Write the warnings that accompany an audit's verdict."""

from collections.abc import Iterator

import numpy as np

from solver.audits.measures import Measures
from solver.audits.promise import attempt_rates


def audit_warnings(measures: Measures) -> Iterator[str]:
    policy, coverage, quotes = measures.policy, measures.coverage, measures.quotes
    if coverage.silence > 0.01 * coverage.seconds.sum():
        yield (
            f"The log is silent for {coverage.silence / 3600:,.1f} hours, which were left out as "
            "not recorded. If the market was down or nobody called, it earned less."
        )
    if measures.promise.is_estimate:
        yield (
            "A fit promises a mean over the week, and the log covers the week unevenly. The "
            "promise for its hours is an estimate: whole weeks are judged more surely."
        )
    if quotes.foreign > 0.05 * quotes.prices.size:
        yield (
            f"{quotes.foreign / quotes.prices.size:.0%} of the log's prices are not among the "
            "policy's for their time. Check that it was sold under this policy, and the time zone."
        )
    if not any(any(row.admit or ()) for row in (*(policy.rows or ()), policy)):
        yield "The policy refuses every call, so it promises nothing."
    if measures.room.off < 0 and measures.refused > 0.5 and not measures.sales.evicted.any():
        yield (
            f"{measures.refused:.0%} of attempts were refused, and no call was evicted. Check that "
            "the broker gets its quotes, and counts the calls in progress rightly."
        )
    cap, evictions = policy.problem.max_preemption_probability, measures.evictions
    if cap is not None and evictions.low > cap:
        yield f"{evictions.observed:.2%} of sales were evicted, above the cap of {cap:.2%}."
    if attempt_rates(policy).most == np.inf:
        yield (
            "The demand table begins above price 0, so it does not say how many attempts to "
            "expect. Those beyond its first rate count towards acceptance."
        )
