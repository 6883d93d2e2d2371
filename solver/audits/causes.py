"""Find which of an audit's figures differ from their promise, and how much profit each loses."""

from typing import NamedTuple

import numpy as np

from solver.audits.figures import GAP, Measure, Range
from solver.audits.measures import Measures
from solver.audits.results import Cause, Finding

# The words for a figure that is too low, for one that is too high, and for its numbers.
_WORDS: dict[Cause, tuple[str, str, str]] = {
    "attempts": (
        "Fewer callers came",
        "More callers came",
        "{:.4g} attempts per {unit}, against {:.4g}",
    ),
    "acceptance": (
        "Callers pay less than the demand says",
        "Callers pay more than the demand says, so prices may be too low",
        "{:.1%} of quotes were accepted, against {:.1%}",
    ),
    "call_lengths": (
        "Calls are shorter",
        "Calls are longer, and keep the cell fuller",
        "they last {:.3g} {unit}s, against {:.3g}",
    ),
    "evictions": (
        "Fewer calls were cut off",
        "More calls were cut off",
        "{:.2%} of sales were evicted, against {:.2%}",
    ),
}
_CROWDED = (
    "The primaries leave less room: {refused:.0%} of attempts were refused, and {:.2%} of sales "
    "were evicted, against {:.2%}."
)


class FoundCause(NamedTuple):
    finding: Finding
    sure_cost: float  # the part of its cost that chance cannot explain


def find_causes(measures: Measures) -> list[FoundCause]:
    """Return a finding, with its lost profit rate, for each figure clearly off its promise."""
    acceptance, evictions = measures.acceptance, measures.evictions
    crowding, unit = _crowding(measures), measures.policy.problem.time_unit
    costs, found = _lost_profits(measures, 1 if crowding else evictions.off), []
    by_the_curve = acceptance._replace(promised=Range.around(acceptance.promised.value))
    in_doubt = by_the_curve.off < 0 and not acceptance.off
    if crowding and in_doubt and evictions.observed <= evictions.promised.most:
        # The hours of the quotes might have excused the low acceptance, had profit held up.
        acceptance, crowding, costs[1] = by_the_curve, None, costs[1] + costs[-1]
    measured: dict[Cause, Measure] = {
        "attempts": measures.attempts,
        "acceptance": acceptance,
        "call_lengths": measures.lengths,
        "evictions": crowding or evictions,
    }
    for (cause, measure), cost in zip(measured.items(), costs, strict=True):
        if not measure.off:
            continue
        lower, higher, numbers = _WORDS[cause]
        words, shown = f"{higher if measure.off > 0 else lower}: {numbers}.", measure
        if measure is crowding:
            words, shown = _CROWDED, evictions
        detail = words.format(
            shown.observed, shown.promised.value, unit=unit, refused=measures.refused
        )
        finding = Finding(cause=cause, cost=cost, detail=detail)
        found.append(FoundCause(finding, cost * measure.sure_share))
    return found


def _crowding(measures: Measures) -> Measure | None:
    """Return evidence that extra primaries are crowding out secondaries, or None if there is none.

    The evidence is one of two figures, if it is clearly below its promise. The first is
    `measures.room`, which falls when a full cell refuses callers or quotes them high prices. The
    second is the profit, if it falls by more than the other causes explain.
    """
    # The share evicted is not enough to go by. If a policy refuses calls well before the cell is
    # full, more primaries cause more refusals but few more evictions.
    profit, (*others, cost) = measures.profit, _lost_profits(measures, 1)
    if (
        not measures.quotes.accepted.any()
        or measures.evictions.off > 0
        or cost <= GAP * abs(profit.promised.value)
    ):
        return None
    unexplained = profit._replace(promised=Range.around(profit.promised.least - sum(others)))
    evidence = [unexplained] if measures.lengths.off <= 0 else []
    return next((each for each in (measures.room, *evidence) if each.off < 0), None)


def _lost_profits(measures: Measures, primaries: int) -> list[float]:
    """Split the lost profit rate by cause: [attempts, acceptance, call lengths, evictions].

    A gain is negative. The parts need not add up to the whole loss.

    `primaries` is 1 if primary traffic is heavier than predicted, −1 if lighter, and otherwise 0.
    The evictions' part can be a loss only if it is 1, and a gain only if it is −1.
    """
    quotes, profit, lengths = measures.quotes, measures.profit, measures.lengths
    # A sale lost to fewer attempts or lower acceptance loses its price less its opportunity cost.
    attempts = quotes.expected_gain * (1 / measures.attempts_share - 1) / measures.duration
    acceptance = (quotes.expected_gain - quotes.gain) / measures.duration
    rest = profit.promised.value - profit.observed - attempts - acceptance
    # The rest goes to call lengths or to evictions, whichever moved in the direction that explains
    # it. If both did, lengths get the opportunity cost of the extra time held, up to the whole
    # rest, and evictions get what is left. If neither did, the rest goes to no cause.
    longer = rest if rest * lengths.off > 0 else 0.0
    if longer and primaries == lengths.off:
        held = (lengths.observed / lengths.promised.value - 1) / measures.duration
        longer = float(np.median([0, held * (quotes.accepted @ quotes.costs), rest]))
    return [attempts, acceptance, longer, rest - longer if rest * primaries > 0 else 0.0]
