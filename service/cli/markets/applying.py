"""`markets apply`: check every file, plan every change, and only then publish."""

import json
import os.path
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

import click

import solver
from service.cli.files import problem_files, read_all
from service.cli.markets.attention import REASONS, reasons_in_history, reasons_in_policies
from service.cli.markets.batch import fail_if_any, for_each, grouped
from service.cli.markets.changes import PlannedChange, described
from service.cli.markets.client import Client, Json, Remarks
from service.cli.terminal import confirm, counted, print_notes


@dataclass
class Step:
    """One problem file's progress through `markets apply`.

    Planning fills in `change` and `attention` (warning codes from `REASONS`). Publishing sets
    `published` to the market that the server returns.
    """

    name: str
    file: Path
    problem: solver.Problem
    live: Json | None  # the market on the server before any change; None if it is new
    change: PlannedChange | None = None
    attention: list[str] = field(default_factory=list)
    published: Json | None = None

    @property
    def action(self) -> Literal["create", "update", "none"]:
        if not self.live:
            return "create"
        return "none" if self.live["policy_id"] == self.problem.id else "update"


def apply_files(
    client: Client,
    paths: Iterable[Path],
    remarks: Remarks,
    *,
    dry_run: bool,
    ask: bool,
    as_json: bool,
) -> None:
    def plan(name: str) -> None:
        step = steps[name]
        # A dry run solves here, so that it needs only a read key and stores nothing.
        new = (
            solver.solve(step.problem).model_dump(mode="json")
            if dry_run
            else client.solve(step.problem.model_dump(mode="json"))
        )
        old = step.live and client.policy_if_any(step.live["policy_id"])
        if step.live and step.live["revision"] > 1:
            step.attention += reasons_in_history(client, name, old, new)
        step.change = PlannedChange.between(old, new)
        step.attention += reasons_in_policies(old, new, step.change)

    def publish(name: str) -> None:
        step = steps[name]
        problem = step.problem.model_dump(mode="json")
        seen = step.live["revision"] if step.live else None
        step.published = client.publish(name, problem, step.problem.id, seen, remarks)

    steps = _steps(client, paths)
    pending = [name for name, step in steps.items() if step.action != "none"]
    errors = for_each(pending, plan, "Planning")
    if ask or not as_json:
        _print_plan(steps.values())
    if pending and not dry_run and not errors:
        if ask:
            confirm(f"Publish {counted(len(pending), 'market')} on {client.address}?")
        errors = for_each(pending, publish, "Publishing")
    if as_json:
        entries = [_as_json(step, errors.get(name)) for name, step in steps.items()]
        click.echo(json.dumps({"markets": entries}))
    elif published := sum(step.published is not None for step in steps.values()):
        click.echo(f"Published {counted(published, 'market')}.")
    else:
        click.echo("Nothing was published.")
    fail_if_any(errors, "Running this again is safe, and does only what is left.")


def _steps(client: Client, paths: Iterable[Path]) -> dict[str, Step]:
    files = problem_files(paths)
    problems = read_all(files, solver.Problem.model_validate)
    prefix = os.path.commonprefix(list(files))  # noqa: RUF071 (these are names, not paths)
    live = {market["name"]: market for market in client.markets(prefix)}
    return {name: Step(name, files[name], problems[name], live.get(name)) for name in files}


def _print_plan(steps: Collection[Step]) -> None:
    for step in steps:
        if step.change:
            title = f"~ {step.name}, at {described(step.live)}" if step.live else f"+ {step.name}"
            lines = [*step.change.lines(), *(f"! {REASONS[code]}" for code in step.attention)]
            print_notes([title, *(f"    {line}" for line in lines)])
    actions = Counter(step.action for step in steps)
    click.echo(
        f"Plan: {actions['create']:,} to create, {actions['update']:,} to update, "
        f"{actions['none']:,} unchanged."
    )
    notes = [(s.name, REASONS[code]) for code in REASONS for s in steps if code in s.attention]
    if notes:
        print_notes(["Needs a look:", *(f"    {line}" for line in grouped(notes))])


def _as_json(step: Step, error: str | None) -> Json:
    market = step.published or step.live
    return {
        "name": step.name,
        "action": step.action,
        "published": step.published is not None,
        "revision": market and market["revision"],
        "error": error,
        "file": str(step.file),
        "change": step.change and asdict(step.change),
        "live": step.live,
        "attention": step.attention,
    }
