"""Makes fitted problems without a log, so that a test can tell which row of prices was quoted."""

from solver import Problem
from solver.metrics import Metrics
from solver.problem import canonical_fields
from solver.problem.stored_fit import VERSION, Fitted
from solver.schedule import CALENDARS


def labelled_fit(fields, timezone, calendar="weekly"):
    """Return `fields` with a made-up fit, whose opportunity costs give away their row's number.

    In any quote, int(100 × opportunity cost) is the number of the row of prices that was used.
    """
    problem = Problem.model_validate(fields)
    rows, occupancies = range(max(CALENDARS[calendar]) + 1), range(problem.channels)
    fitted = Fitted(
        version=VERSION,
        timezone=timezone,
        calendar=calendar,
        first_day="2026-01-05",
        last_day="2026-03-01",
        metrics=dict.fromkeys(Metrics.model_fields, 0.0),
        warnings=[],
        basis={},
        occupancy_distribution=" ".join("1" * (problem.channels + 1)),
        opportunity_costs=[
            " ".join(f"{row / 100 + (n + 1) / 1e6:.6f}" for n in occupancies) for row in rows
        ],
        preemption_risks=[" ".join(f"{0.99 / (n + 3):.4g}" for n in occupancies) for _ in rows],
    )
    return fields | {
        "fitted": fitted.with_checksums(canonical_fields(problem)).model_dump(mode="json")
    }
