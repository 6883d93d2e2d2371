"""`markets apply`: check every file, plan every change, and only then publish."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import click

import solver
from service.cli.files import problem_files, read_all
from service.cli.markets.changes import Change
from service.cli.markets.client import Client, Json, Reason
from service.cli.markets.connection import Failed
from service.cli.terminal import counted, print_notes, progress, some_of

_THREADS = 4  # enough to hide the network, and few enough to leave the solver's queue to others


@dataclass
class Step:
    """One file, and what becomes of it."""

    name: str
    file: Path
    problem: solver.Problem
    market: Json | None
    action: Literal["create", "update", "none"]
    change: Change | None = None
    published: bool = False
    error: str | None = None

    @property
    def revision(self) -> int | None:
        return self.market["revision"] if self.market else None


def apply_files(
    client: Client, paths: Iterable[Path], reason: Reason, *, dry_run: bool, as_json: bool
) -> None:
    def plan(step: Step) -> None:
        # A dry run solves here, so that it needs only a read key and stores nothing.
        new = (
            solver.solve(step.problem).model_dump(mode="json")
            if dry_run
            else client.solve(step.problem.model_dump(mode="json"))
        )
        old = step.market and client.policy_if_any(step.market["policy_id"])
        step.change = Change.between(old, new)

    def publish(step: Step) -> None:
        problem = step.problem.model_dump(mode="json")
        step.market = client.publish(step.name, problem, step.problem.id, step.revision, reason)
        step.published = True

    steps = _steps(client, paths)
    pending = [step for step in steps if step.action != "none"]
    _for_each(pending, plan, "Planning")
    if not as_json:
        _print_plan(steps)
    if not dry_run and not any(step.error for step in pending):
        _for_each(pending, publish, "Publishing")
    published = sum(step.published for step in steps)
    outcome = (
        f"Published {counted(published, 'market')}." if published else "Nothing was published."
    )
    click.echo(json.dumps({"markets": list(map(_as_json, steps))}) if as_json else outcome)
    _fail_if_any(steps)


def _steps(client: Client, paths: Iterable[Path]) -> list[Step]:
    files = problem_files(paths)
    problems = read_all(files, solver.Problem.model_validate)
    markets = {market["name"]: market for market in client.markets(_shared_start(files))}
    steps = []
    for name, problem in problems.items():
        step = Step(name, files[name], problem, markets.get(name), "create")
        if step.market:
            step.action = "none" if step.market["policy_id"] == problem.id else "update"
        steps.append(step)
    return steps


def _shared_start(names: Collection[str]) -> str:
    first, last = min(names), max(names)
    while not last.startswith(first):
        first = first[:-1]
    return first


def _for_each(steps: Sequence[Step], work: Callable[[Step], None], label: str) -> None:
    def attempt(step: Step) -> None:
        try:
            work(step)
        except (Failed, solver.SolverError) as error:
            step.error = str(error)

    with progress(label) as done, ThreadPoolExecutor(_THREADS) as threads:
        for number, _ in enumerate(threads.map(attempt, steps), 1):
            done(number / len(steps))


def _print_plan(steps: Sequence[Step]) -> None:
    for step in steps:
        if step.change:
            title = (
                f"~ {step.name}, at revision {step.revision}" if step.market else f"+ {step.name}"
            )
            print_notes([title, *(f"    {line}" for line in step.change.lines())])
    actions = Counter(step.action for step in steps)
    click.echo(
        f"Plan: {actions['create']:,} to create, {actions['update']:,} to update, "
        f"{actions['none']:,} unchanged."
    )


def _as_json(step: Step) -> Json:
    fields = {
        key: getattr(step, key) for key in ("name", "action", "published", "revision", "error")
    }
    return fields | {"file": str(step.file), "change": step.change and asdict(step.change)}


def _fail_if_any(steps: Sequence[Step]) -> None:
    names: dict[str, list[str]] = {}
    for step in steps:
        if step.error:
            names.setdefault(step.error, []).append(step.name)
    if names:
        print_notes([f"{some_of(each)}: {error}" for error, each in names.items()], err=True)
        failed = counted(sum(map(len, names.values())), "market")
        raise Failed(f"{failed} failed. Running this again is safe, and does only what is left.")
