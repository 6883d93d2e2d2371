"""Keep a current copy of every market's prices in this process, to quote without a request.

    SPOTBAND_URL=http://127.0.0.1:8000 SPOTBAND_KEY=... python examples/follower.py

In a broker, run `follow` in a thread and call `quote` from any other.
"""

import logging
import os
import time
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import httpx

Json = dict[str, Any]
PAGE = 1000
START = "0.0.."  # the cursor before every change, from which deletions are listed too
log = logging.getLogger("follower")


class Follower:
    """A local copy of every market's policy, kept current from the server's change feed.

    A policy is dropped only when its market is deleted, and replaced only once the new one has
    loaded in full.
    """

    def __init__(self, client: httpx.Client) -> None:
        self.client = client
        self.markets: dict[str, tuple[int, Json]] = {}  # each one's revision and policy
        self.pending: dict[str, tuple[int, str]] = {}  # revisions and policy ids still to load
        self.cursor: str | None = None

    def follow(self) -> None:
        """Call `sync` for ever, retrying after any error. `quote` keeps the last prices."""
        while True:
            try:
                self.sync(wait=1 if self.pending else 30)
            except Exception as error:  # a proxy may answer with anything at all
                log.warning("Trying again: %r", error)
                time.sleep(0.5)

    def sync(self, wait: float = 0) -> None:
        """Fetch the markets' changes and load their new policies.

        If nothing has changed, wait up to `wait` seconds for a change. After a failure, the next
        call carries on where this one stopped.
        """
        try:
            self._read_changes(self.cursor or START, wait if self.cursor else 0)
        except httpx.HTTPStatusError as error:
            if error.response.status_code != 410:
                raise
            listed = self._read_changes(START, 0)
            if lost := sorted(self.markets.keys() - listed):
                log.error("The store has lost %d markets, still quoted: %s", len(lost), lost[:10])
        self._load_pending()

    def quote(self, name: str, x: int, y: int, at: datetime | None = None) -> Json:
        """What GET /v1/markets/{name}/quote answers. An unknown market is a KeyError."""
        revision, policy = self.markets[name]
        channels = policy["problem"]["channels"]
        row, entry = locate(policy, x, y, at or datetime.now(UTC))
        free = x + y < channels
        admit = free and row["admit"][entry]
        quote = {
            "policy_id": policy["id"],
            "x": x,
            "y": y,
            "occupancy": x + y,
            "admit": admit,
            "reason": "open" if admit else "priced_out" if free else "full",
            "price": row["prices"][entry] if admit else None,
            "currency": policy["problem"].get("currency"),
            "opportunity_cost": row["opportunity_costs"][entry] if free else None,
            "preemption_risk": row["preemption_risks"][entry] if free else None,
        }
        if "primary_pricing" in policy["problem"]:
            offered = x < channels and x + y <= channels and row["primary_admit"][entry]
            quote["primary_price"] = row["primary_prices"][entry] if offered else None
        return quote | {"market": name, "revision": revision}

    def _read_changes(self, cursor: str, wait: float) -> set[str]:
        """Apply the deletions after `cursor`, and put the other changes in `pending`.

        Return the names of the markets that changed.
        """
        names = set()
        while True:
            page = self._get("/v1/changes", cursor=cursor, wait=wait, limit=PAGE)
            for item in page["items"]:
                names.add(name := item["name"])
                if item["deleted"]:
                    self.pending.pop(name, None)
                    if self.markets.pop(name, None):
                        log.info("%s is deleted", name)
                else:
                    self.pending[name] = item["revision"], item["policy_id"]
            self.cursor = cursor = page["cursor"]
            if len(page["items"]) < PAGE:
                return names
            wait = 0

    def _load_pending(self) -> None:
        """Load the policy of each market in `pending`. One that fails does not hold up the rest."""
        policies = {policy["id"]: policy for _, policy in self.markets.values()}
        for name, (revision, policy_id) in list(self.pending.items()):
            try:
                if policy_id not in policies:
                    policies[policy_id] = self._policy(policy_id)
            except httpx.TransportError:
                raise  # the server is away for the others too
            except Exception as error:
                log.warning("Revision %s of %s cannot be loaded yet: %r", revision, name, error)
            else:
                self.markets[name] = revision, policies[policy_id]
                del self.pending[name]
                log.info("%s is at revision %s", name, revision)

    def _policy(self, policy_id: str) -> Json:
        policy = self._get(f"/v1/policies/{policy_id}")
        if policy["id"] != policy_id:
            raise ValueError("The answer is not the policy that was asked for")
        locate(policy, 0, 0, datetime.now(UTC))  # fails now, and not in the middle of a call
        return policy

    def _get(self, path: str, **params: Any) -> Json:
        return self.client.get(path, params=params, timeout=90).raise_for_status().json()


def locate(policy: Json, x: int, y: int, at: datetime) -> tuple[Json, int]:
    """Return the policy's row of prices for state (x, y) at time `at`, and the index into it."""
    rows = policy["rows"]
    match policy["indexed_by"]:
        case "occupancy":
            return policy, x + y
        case "state":
            return rows[x] if x < len(rows) else {}, y
        case "time":
            local = at.astimezone(ZoneInfo(policy["problem"]["daily"]["timezone"]))
            second = local.hour * 3600 + local.minute * 60 + local.second
            return rows[second * len(rows) // 86_400], x + y
        case "week":
            local = at.astimezone(ZoneInfo(policy["schedule"]["timezone"]))
            return rows[policy["schedule"]["hours"][local.weekday() * 24 + local.hour]], x + y
    raise ValueError(f"This follower cannot read a policy by {policy['indexed_by']}")


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    log.setLevel(logging.INFO)
    key = os.environ.get("SPOTBAND_KEY", "").strip()
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    url = os.environ.get("SPOTBAND_URL", "http://127.0.0.1:8000")
    Follower(httpx.Client(base_url=url, headers=headers)).follow()
