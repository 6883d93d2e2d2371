"""The commands that solve a problem file."""

import json
from typing import BinaryIO

import click
from pydantic import ValidationError

import solver
from service.cli import files
from service.cli.parsing import BadInput, examples, format_flag, problem_file
from service.cli.tables import policies
from service.cli.terminal import print_notes


@click.command(epilog=examples("solve cell.json", "solve cell.json --format csv > prices.csv"))
@problem_file
@format_flag("csv")
def solve(file: BinaryIO, style: str) -> None:
    """Print the most profitable prices for a problem.

    FILE is the problem in JSON; - reads standard input.
    """
    policy = solver.solve(files.read_problem(file))
    if style == "json":
        click.echo(policy.model_dump_json())
    elif style == "csv":
        policies.print_csv(policy.model_dump())
        print_notes([], policy.warnings, err=True)
    else:
        policies.print_policy(policy.model_dump())


@click.command(epilog=examples("compare cell.json"))
@problem_file
@format_flag()
def compare(file: BinaryIO, style: str) -> None:
    """Compare dynamic, threshold and static pricing.

    Solves FILE, a problem in JSON, in three ways. Dynamic pricing has a price for each number of
    busy channels. Threshold pricing has one price, and refuses secondaries once a certain number of
    channels are busy. Static pricing has one price and no such threshold.
    """
    problem = files.read_problem(file)
    if problem.fitted:
        raise BadInput(
            "compare works on the model, and these prices are fitted to a log. `spotband fit` sets "
            "them beside others on a log; or compare a copy without `fitted`."
        )
    problems = {name: _under(name, problem) for name in ("dynamic", "threshold", "static")}
    solved = {name: solver.solve(each).model_dump() for name, each in problems.items()}
    if style == "json":
        click.echo(json.dumps(solved))
    else:
        policies.print_comparison(solved)


def _under(strategy: str, problem: solver.Problem) -> solver.Problem:
    """Return a copy of `problem` with this pricing strategy; BadInput if they cannot combine."""
    try:
        return solver.Problem.model_validate(problem.model_dump() | {"strategy": strategy})
    except ValidationError as error:
        # The problem was valid, so the fault lies with this command and not with the file.
        faults = error.errors()
        if faults[0]["type"] == "limit_exceeded":
            raise BadInput(faults[0]["msg"].replace("strategy", "compare") + ".") from None
        field = next(fault["loc"][0] for fault in faults if fault["loc"] != ("strategy",))
        raise BadInput(
            f"compare cannot be combined with {field}, which only dynamic pricing supports. "
            f"Run `spotband solve` for those prices, or compare a copy without {field}."
        ) from None
