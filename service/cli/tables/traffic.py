"""Print traffic estimates, simulation results, and notes on how a log was read."""

from collections.abc import Mapping

from service.cli.errors import with_flags
from service.cli.terminal import print_notes, print_table
from solver import Audit, Fit, Policy, Simulation, TrafficEstimate


def print_simulation(policy: Policy, simulation: Simulation) -> None:
    rows = [
        (name.replace("_", " "), getattr(policy.metrics, name), seen.mean, seen.low, seen.high)
        for name, seen in simulation.metrics
    ]
    unit = policy.problem.time_unit
    print_table([f"per {unit}", "predicted", "simulated", "95% low", "95% high"], rows)
    notes = [f"Measured over {simulation.duration:,.6g} {unit}s."]
    if simulation.columns:
        notes += [columns_used(simulation.columns), zone_used(simulation.log_timezone)]
    print_notes(notes, map(with_flags, simulation.warnings))


def print_estimate(estimate: TrafficEstimate) -> None:
    arrivals, service = estimate.arrival_rate_interval, estimate.service_rate_interval
    rows = [
        ("calls", f"{estimate.calls:,}", None, None),
        ("arrival rate", estimate.arrival_rate, arrivals.low, arrivals.high),
        ("service rate", estimate.service_rate, service.low, service.high),
        ("mean duration", estimate.mean_duration, None, None),
        ("duration cv", estimate.duration_cv, None, None),
    ]
    print_table([f"in {estimate.time_unit}s", "estimate", "95% low", "95% high"], rows)
    if estimate.daily_factors and estimate.daily_factor_intervals:
        hours = enumerate(zip(estimate.daily_factors, estimate.daily_factor_intervals, strict=True))
        factors = [(f"{h:02}:00", *(f"{v:.2f}" for v in (f, i.low, i.high))) for h, (f, i) in hours]
        print_table(["hour", "daily_factor", "95% low", "95% high"], factors)
    print_notes(
        [columns_used(estimate.columns), zone_used(estimate.log_timezone), *rows_skipped(estimate)],
        map(with_flags, estimate.warnings),
    )


def rows_skipped(answer: TrafficEstimate | Fit | Audit) -> list[str]:
    return [f"Skipped line {row.line}: {row.reason}" for row in answer.skipped.rows]


def zone_used(log_timezone: str | None) -> str:
    return f"Times were read in {log_timezone}." if log_timezone else "Times were read as written."


def columns_used(columns: Mapping[str, str]) -> str:
    return "Columns: " + ", ".join(f"{role} {name!r}" for role, name in columns.items())
