"""`markets pull`: write each market's live problem to a file.

A file with unpublished changes is overwritten only with --force.
"""

import json
from collections import Counter
from contextlib import suppress
from pathlib import Path
from threading import Lock

import click

import solver
from service.cli.errors import FAULTS
from service.cli.files import fields_at, write_fields
from service.cli.markets.batch import fail_if_any, for_each
from service.cli.markets.client import Client
from service.cli.markets.connection import Failed
from service.cli.terminal import print_notes, some_of

_EDITED = "The file has changes that were never published, and is left as it is."
_ADVICE = "Running this again is safe. To drop a file's changes, delete it or add --force."


def pull_files(
    client: Client, folder: Path, prefix: str | None, *, force: bool, dry_run: bool, as_json: bool
) -> None:
    markets = {market["name"]: market for market in client.markets(prefix)}
    if not dry_run:
        folder.mkdir(parents=True, exist_ok=True)
    found = {path.stem: path for path in sorted(folder.glob("[!.]*.[jJ][sS][oO][nN]"))}
    files = {name: found.get(name, folder / f"{name}.json") for name in markets}
    actions, writing = {}, Lock()

    def pull(name: str) -> None:
        path, live = files[name], markets[name]["policy_id"]
        held = _policy_id(path)
        if held == live:
            actions[name] = "none"
            return
        if name in found and not force and held not in client.policy_ids(name):
            raise Failed(_EDITED)
        if not dry_run:
            problem = client.policy(live)["problem"]
            with writing:
                if name not in found and path.exists():  # some disks take A.json for a.json
                    raise Failed("Another file has taken its name, perhaps in another case.")
                if _policy_id(path) != held:
                    raise Failed(_EDITED)
                write_fields(path, problem)
        actions[name] = "update" if name in found else "create"

    errors = for_each(markets, pull, "Pulling")
    strays = [name for name in found if name.startswith(prefix or "") and name not in markets]
    if as_json:
        entries = [
            {"name": name, "revision": market["revision"], "file": str(files[name])}
            | {"action": actions.get(name, "none"), "error": errors.get(name)}
            for name, market in markets.items()
        ]
        click.echo(json.dumps({"markets": entries, "files_without_market": strays}))
    else:
        signs, counts = {"create": "+", "update": "~"}, Counter(actions.values())
        print_notes(
            f"{signs[actions[name]]} {files[name]}, from revision {market['revision']}"
            for name, market in markets.items()
            if actions.get(name) in signs
        )
        click.echo(
            f"Files: {counts['create']:,} new, {counts['update']:,} replaced, "
            f"{counts['none']:,} unchanged.{' Nothing was written.' * dry_run}"
        )
        if strays:
            print_notes([f"Files with no market, which `apply` would publish: {some_of(strays)}."])
    fail_if_any(errors, _ADVICE)


def _policy_id(path: Path) -> str | None:
    """Return the id of the problem in a file, or None if the file is missing or invalid."""
    with suppress(*FAULTS):
        return solver.Problem.model_validate(fields_at(path)).id
    return None
