"""Hold every market's table in this process, keep it current, and quote with no request.

    SPOTBAND_URL=http://127.0.0.1:8000 python examples/follower.py

In a broker, run `follow` in a thread and call `quote` from any other.
"""

import logging
import os
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import httpx

Json = dict[str, Any]
PAGE = 1000
log = logging.getLogger("follower")


class Follower:
    def __init__(self, client: httpx.Client) -> None:
        self.client = client
        self.markets: dict[str, tuple[int, Json]] = {}  # each one's revision and policy
        self.cursor: str | None = None

    def follow(self) -> None:
        """For ever. While the server is away, the last tables go on quoting."""
        while True:
            try:
                self.sync(wait=30)
            except httpx.HTTPError as error:
                log.warning("Trying again: %s", error)
                time.sleep(0.5)

    def sync(self, wait: float = 0) -> None:
        """Take in what has changed. A failure leaves the tables and the cursor as they were."""
        markets = dict(self.markets) if self.cursor else {}
        policies = {policy["id"]: policy for _, policy in self.markets.values()}
        try:
            for page in self._pages(wait if self.cursor else 0):
                for item in page["items"]:
                    name, policy_id = item["name"], item["policy_id"]
                    if item["deleted"]:
                        markets.pop(name, None)
                        log.info("%s is deleted", name)
                        continue
                    if policy_id not in policies:
                        policies[policy_id] = self._get(f"/v1/policies/{policy_id}")
                    markets[name] = item["revision"], policies[policy_id]
                    log.info("%s is at revision %d", name, item["revision"])
        except httpx.HTTPStatusError as error:
            if error.response.status_code != 410:
                raise
            self.cursor = None  # the store was replaced, so read all of it again
            self.sync()
        else:
            self.markets, self.cursor = markets, page["cursor"]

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

    def _pages(self, wait: float) -> Iterator[Json]:
        position = {"cursor": self.cursor} if self.cursor else {}
        while True:
            page = self._get("/v1/changes", **position, wait=wait, limit=PAGE)
            yield page
            if len(page["items"]) < PAGE:
                return
            position, wait = {"cursor": page["cursor"]}, 0

    def _get(self, path: str, **params: Any) -> Json:
        return self.client.get(path, params=params, timeout=90).raise_for_status().json()


def locate(policy: Json, x: int, y: int, at: datetime) -> tuple[Json, int]:
    """The row of a policy that applies, and the entry in it."""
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
    key = os.environ.get("SPOTBAND_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    url = os.environ.get("SPOTBAND_URL", "http://127.0.0.1:8000")
    Follower(httpx.Client(base_url=url, headers=headers)).follow()
