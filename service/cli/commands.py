"""The commands. Those that need the web stack import it themselves, so the rest start quickly."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import click
from rich.console import Console
from rich.progress import Progress

import solver
from service.cli import files, tables
from service.cli.parsing import BadInput, Commands, flags_of, format_flag, given
from service.traffic import jobs
from service.traffic.jobs import ReplayOptions, TrafficOptions

problem_file = click.argument("file", type=click.File("rb"))
log_file = click.argument("log", type=click.File("rb"))


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="spotband", message="spotband %(version)s")
def main() -> None:
    """Price spare wireless capacity. FILE is a problem in JSON; - reads standard input."""


@main.command(context_settings={"show_default": True})
@click.option("--host", default="127.0.0.1", envvar="SPOTBAND_HOST")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, envvar="SPOTBAND_PORT")
@click.option("--workers", type=click.IntRange(min=1), default=1, envvar="SPOTBAND_WORKERS")
def serve(host: str, port: int, workers: int) -> None:
    """Run the HTTP service and its console."""
    from service.cli import serving

    serving.serve(host, port, workers)


@main.command()
@problem_file
@format_flag("csv")
def solve(file: BinaryIO, style: str) -> None:
    """Print the most profitable prices for a problem."""
    policy = solver.solve(files.read_problem(file))
    if style == "json":
        click.echo(policy.model_dump_json())
    elif style == "csv":
        tables.print_csv(policy)
        for warning in policy.warnings:
            click.echo(f"Warning: {warning}", err=True)
    else:
        tables.print_policy(policy)


@main.command()
@problem_file
@format_flag()
def compare(file: BinaryIO, style: str) -> None:
    """Set dynamic, threshold and static pricing side by side."""
    fields = files.read_problem(file).model_dump()
    strategies = ("dynamic", "threshold", "static")
    problems = [solver.Problem.model_validate(fields | {"strategy": name}) for name in strategies]
    policies = dict(zip(strategies, map(solver.solve, problems), strict=True))
    if style == "json":
        click.echo(json.dumps({name: each.model_dump() for name, each in policies.items()}))
    else:
        tables.print_comparison(policies)


@main.command()
@log_file
@flags_of(TrafficOptions)
@click.option(
    "--into",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the rates into this problem file, in its time unit.",
)
@click.option("--daily", is_flag=True, help="With --into, write the hourly factors too.")
@format_flag()
def estimate(log: BinaryIO, into: Path | None, daily: bool, style: str, **flags: Any) -> None:
    """Estimate the arrival rate, service rate and daily cycle of a call log."""
    if daily and not into:
        raise BadInput("--daily needs --into, the problem file to write.")
    fields: dict[str, Any] = {}
    if into and into.exists():
        with into.open("rb") as file:
            fields = files.read_fields(file)
        # The file's other rates are in its unit, and would be misread in any other.
        unit = fields.get("time_unit", "hour")
        if flags["time_unit"] not in (None, unit):
            raise BadInput(f"{into} has its rates per {unit}: leave out --time-unit.")
        flags["time_unit"] = unit
    options = TrafficOptions.model_validate(given(flags))
    result = jobs.estimate(files.read_csv(log), options)
    if into:
        files.write_fields(into, files.with_estimate(fields, result, daily))
        click.echo(f"Wrote the rates into {into}.", err=True)
    if style == "json":
        click.echo(result.model_dump_json())
    else:
        tables.print_estimate(result)


@main.command()
@problem_file
@flags_of(solver.SimulationSettings)
@format_flag()
def simulate(file: BinaryIO, style: str, **flags: Any) -> None:
    """Solve a problem, then try its policy call by call."""
    settings = solver.SimulationSettings.model_validate(given(flags))
    policy = solver.solve(files.read_problem(file))
    with _progress("Simulating") as progress:
        simulation = solver.simulate(policy, settings, progress)
    _show_simulation(policy, simulation, style)


@main.command()
@problem_file
@log_file
@flags_of(ReplayOptions)
@format_flag()
def replay(file: BinaryIO, log: BinaryIO, style: str, **flags: Any) -> None:
    """Solve a problem, then try its policy with a log's calls as the primaries."""
    options = ReplayOptions.model_validate(given(flags))
    policy = solver.solve(files.read_problem(file))
    with _progress("Replaying") as progress:
        calls = jobs.read_log_for(policy, files.read_csv(log), options)
        simulation = solver.replay(policy, calls, options, progress)
    _show_simulation(policy, simulation, style)


@main.command()
def openapi() -> None:
    """Print the OpenAPI spec."""
    from service.app import create_app
    from service.settings import Settings

    click.echo(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))


@contextmanager
def _progress(label: str) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1)
        yield lambda done: bar.update(task, completed=done)


def _show_simulation(policy: solver.Policy, simulation: solver.Simulation, style: str) -> None:
    if style == "json":
        click.echo(simulation.model_dump_json())
    else:
        tables.print_simulation(policy, simulation)
