"""Find the warnings that `markets apply` shows about a planned change, such as a loss."""

from collections.abc import Iterator

from service.cli.markets.changes import PlannedChange, differences
from service.cli.markets.client import Client, Json

# Warnings by code, gravest first. `apply --format json` prints the codes, so do not rename them.
REASONS = {
    "undoes_rollback": "undoes a rollback",
    "partly_undoes_rollback": "undoes a rollback in part",
    "goes_back": "goes back to an earlier revision's problem, so the file may be out of date",
    "refuses_all": "will refuse every call",
    "loses_fit": "loses its fit, so its prices and its profit are only the model's",
    "over_cap": "evicts more than its max_preemption_probability",
    "makes_a_loss": "expects a loss",
    "profit_halves": "expects under half of its present profit",
    "changes_currency": "changes its currency",
}


def reasons_in_policies(old: Json | None, new: Json, change: PlannedChange) -> Iterator[str]:
    """Yield a `REASONS` code for each worrying effect of replacing the policy `old` with `new`."""
    before, after = change.before, change.after
    cap = new["problem"].get("max_preemption_probability")
    if after.prices is None:
        yield "refuses_all"
    if before and before.held_out and not after.held_out:
        yield "loses_fit"
    # As in the server's overview, evictions up to 10% above the cap raise no warning.
    if cap is not None and new["metrics"]["preemption_probability"] > 1.1 * cap:
        yield "over_cap"
    if after.profit_rate < 0:
        yield "makes_a_loss"
    if before and before.unit == after.unit and 0 < after.profit_rate < before.profit_rate / 2:
        yield "profit_halves"
    if old and old["problem"].get("currency") not in (None, new["problem"].get("currency")):
        yield "changes_currency"


def reasons_in_history(client: Client, name: str, old: Json | None, new: Json) -> Iterator[str]:
    """Yield a warning code if publishing the policy `new` would bring back something replaced.

    `old` is the live policy of the market `name`. With its revisions listed oldest first:

    - After A, B, publishing A yields `goes_back`.
    - After A, B, A (a rollback), publishing B yields `undoes_rollback`.
    - After A, B, A, a new policy that repeats one of B's edits yields `partly_undoes_rollback`.
    """
    # Any return to an earlier problem counts as a rollback, whichever command made it.
    ids = client.policy_ids(name)
    if new["id"] in ids[1:]:
        last = ids.index(new["id"], 1)
        since, before = set(ids[:last]), set(ids[last:]) - {new["id"]}
        yield "undoes_rollback" if since & before else "goes_back"
    elif old and ids[0] in ids[2:] and (dropped := client.policy_if_any(ids[1])):
        # The live revision is a rollback. Does the file repeat an edit that it reversed?
        rolled_back = dict(differences(old["problem"], dropped["problem"]))
        planned = differences(old["problem"], new["problem"])
        if any(field != "fitted" and rolled_back.get(field) == step for field, step in planned):
            yield "partly_undoes_rollback"
