"""Write the sentences that tell the user what a fit assumed about the secondaries."""

from solver.fields import SECONDS, TimeUnit
from solver.fitting.inputs import Fields
from solver.problem import Problem, secondary_seconds

_APART_FROM_STATED, _APART_FROM_DEFAULT = 1.25, 2.5  # factors on service_rate


def length_assumed(fields: Fields, problem: Problem) -> str:
    """Return a sentence for the user on the mean secondary call length that `problem` assumes.

    It says whether the length came from the user's `fields` or from the call log.
    """
    seconds = secondary_seconds(problem)
    unit: TimeUnit = "hour" if seconds >= 7200 else "minute" if seconds >= 120 else "second"
    length = f"{seconds / SECONDS[unit]:.3g} {unit}s"
    lasting = f"Secondaries' calls are taken to last {length} on average"
    if fields.get("secondary_service_rate") is not None:
        return f"{lasting}: a secondary_service_rate of {SECONDS[problem.time_unit] / seconds:.4g}."
    return f"{lasting}, as the log's do. If they do not, set secondary_service_rate."


def length_may_be_unmeant(fields: Fields, problem: Problem) -> bool:
    """Whether a fit gave secondaries a call length that the user probably did not intend.

    With no `secondary_service_rate`, secondaries share the primaries' `service_rate`, which a fit
    replaces with the log's. This is True if that changed the rate greatly. `fields` is the problem
    as the user wrote it, and `problem` has the log's rate.
    """
    if fields.get("secondary_service_rate") is not None:
        return False
    stated = fields.get("service_rate")
    # A `service_rate` that the user left out is taken at its default of 1.
    change = problem.service_rate / (stated if isinstance(stated, int | float) and stated else 1)
    return max(change, 1 / change) > (_APART_FROM_STATED if stated else _APART_FROM_DEFAULT)


def callers_assumed(overlap: float | None) -> str:
    """Return a note for the user on how the fit assumed that secondaries arrive and pay.

    `overlap` is the share of the call log's hours that the sales log covers; None without sales.
    """
    if overlap is None:
        return (
            "Secondaries are taken to come at random, to stay for exponential times and to pay as "
            "demand says. Fit with a sales log to learn all that."
        )
    replayed = "The profit and risks come from a replay of the real attempts."
    borrowed = f" Sales cover {overlap:.0%} of the log, and other hours borrow those of like hours."
    return replayed + borrowed * (overlap < 0.95)
