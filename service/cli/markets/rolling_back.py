"""`markets rollback`: publish an earlier revision's problem again, as a new revision."""

import json
from dataclasses import asdict, replace

import click

from service.cli.markets.changes import PlannedChange
from service.cli.markets.client import Client, Json, Remarks
from service.cli.markets.connection import Failed
from service.cli.terminal import print_notes


def roll_back(
    client: Client,
    name: str,
    revision: int | None,
    remarks: Remarks,
    *,
    dry_run: bool,
    as_json: bool,
) -> None:
    market = client.market(name)
    seen, target = market["revision"], _earlier(client, market, revision)
    policy = client.policy(target["policy_id"])
    change = PlannedChange.between(client.policy_if_any(market["policy_id"]), policy)
    if target["policy_id"] == market["policy_id"]:
        lines = [f"{name}: revision {seen} already has that problem."]
    else:
        if not dry_run:
            note = remarks.note or f"Roll back to revision {target['revision']}"
            remarks = replace(remarks, note=note)
            market = client.publish(name, policy["problem"], policy["id"], seen, remarks)
        lines = [
            f"~ {name}, from revision {seen} back to the problem of {target['revision']}",
            *(f"    {line}" for line in change.lines()),
            "Nothing was published." if dry_run else f"Now at revision {market['revision']}.",
        ]
    if as_json:
        click.echo(json.dumps(market | {"change": asdict(change)}))
    else:
        print_notes(lines)


def _earlier(client: Client, market: Json, revision: int | None) -> Json:
    """Fetch the market's revision with that number, or by default the one before the live one."""
    for each in client.revisions(market["name"]):
        if each["revision"] == revision if revision else each["revision"] < market["revision"]:
            return each
    missing = f"revision {revision}" if revision else "earlier revision"
    raise Failed(f"{market['name']} has no {missing}: it is at revision {market['revision']}.")
