"""`spotband estimate`, `simulate` and `replay`: measure traffic, and try prices on it."""

from pathlib import Path
from typing import Any, BinaryIO

import click

import solver
from service.cli import files
from service.cli.flags import flags_of, read_flags
from service.cli.parsing import BadInput, examples, format_flag, log_file, problem_file
from service.cli.tables.traffic import print_estimate, print_simulation
from service.cli.terminal import progress
from service.traffic import jobs
from service.traffic.jobs import ReplayOptions, TrafficOptions


@click.command(
    epilog=examples(
        "estimate calls.csv", "estimate calls.csv --timezone Europe/Rome --into cell.json --daily"
    )
)
@log_file
@click.option(
    "--into",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the rates into this problem file, in its time unit.",
)
@click.option("--daily", is_flag=True, help="With --into, write the hourly factors too.")
@format_flag()
@flags_of(TrafficOptions)
def estimate(log: BinaryIO, into: Path | None, daily: bool, style: str, **flags: Any) -> None:
    """Estimate the rates and the daily cycle of a call log.

    Prints how often the calls in LOG arrive, how long they last, and a factor for each hour of the
    day that scales the arrival rate.
    """
    if daily and not into:
        raise BadInput("--daily needs --into, the problem file to write.")
    fields = files.fields_before_writing(into) if into else {}
    if fields:
        if fields.get("fitted"):
            raise BadInput(
                f"{into} holds fitted prices, which new rates would void. Refit it with `spotband "
                "fit`, or remove its `fitted` to go back to the model's prices."
            )
        # The file's other rates are in its unit, and would be misread in any other.
        unit = str(fields.get("time_unit", "hour")).strip().lower()
        if flags["time_unit"] not in (None, unit):
            raise BadInput(f"{into} has its rates per {unit}: leave out --time-unit.")
        flags["time_unit"] = unit
    options = read_flags(TrafficOptions, flags)
    with progress("Reading the log"):
        result = jobs.estimate(log, options)
    if into:
        files.write_fields(into, _with_estimate(fields, result, daily))
        click.echo(f"Wrote the rates into {into}.", err=True)
    if style == "json":
        click.echo(result.model_dump_json())
    else:
        print_estimate(result)


@click.command(epilog=examples("simulate cell.json --duration 10000 --call-lengths lognormal"))
@problem_file
@format_flag()
@flags_of(solver.SimulationSettings)
def simulate(file: BinaryIO, style: str, **flags: Any) -> None:
    """Simulate a problem's prices on random traffic, call by call.

    Solves FILE, a problem in JSON, simulates random calls at its rates, and prints the simulated
    results beside the predicted ones.
    """
    settings = read_flags(solver.SimulationSettings, flags)
    policy = solver.solve(files.read_problem(file))
    with progress("Simulating") as done:
        simulation = solver.simulate(policy, settings, done)
    _show(policy, simulation, style)


@click.command(epilog=examples("replay cell.json calls.csv"))
@problem_file
@log_file
@format_flag()
@flags_of(ReplayOptions)
def replay(file: BinaryIO, log: BinaryIO, style: str, **flags: Any) -> None:
    """Try a problem's prices with a log's calls as the primaries.

    Simulates the cell of FILE, a problem in JSON, with the primary calls in LOG and random
    secondaries. If the prices vary by time of day, times with no UTC offset are read in the
    problem's time zone, unless you give --timezone.
    """
    options = read_flags(ReplayOptions, flags)
    policy = solver.solve(files.read_problem(file))
    with progress("Replaying") as done:
        calls = jobs.read_log_for(policy, log, options)
        simulation = solver.replay(policy, calls, options, done)
    _show(policy, simulation, style)


def _show(policy: solver.Policy, simulation: solver.Simulation, style: str) -> None:
    if style == "json":
        click.echo(simulation.model_dump_json())
    else:
        print_simulation(policy, simulation)


def _with_estimate(
    fields: dict[str, Any], estimate: solver.TrafficEstimate, daily: bool
) -> dict[str, Any]:
    """Return a copy of a problem's fields with the estimated rates and their time unit set.

    With `daily`, the arrival rate's multiplier for each hour of the day, and the time zone, are set
    too. Other fields are unchanged.
    """
    updated = fields | {
        "time_unit": estimate.time_unit,
        "primary_rate": estimate.arrival_rate,
        "service_rate": estimate.service_rate,
    }
    if daily:
        cycle = fields["daily"] if isinstance(fields.get("daily"), dict) else {}
        timezone = estimate.timezone or cycle.get("timezone")
        if not estimate.daily_factors:
            raise BadInput("--daily needs a log that covers a whole day.")
        if not timezone:
            detail = "--daily needs the cell's time zone. Set --timezone, such as Europe/Rome."
            raise BadInput(detail)
        updated["daily"] = cycle | {"timezone": timezone, "primary": estimate.daily_factors}
    if {"channels", "preemption_cost", "demand"} <= updated.keys():
        solver.Problem.model_validate(updated)
    return updated
