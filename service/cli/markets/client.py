"""The client of the server's HTTP API for markets and policies.

Every publish or delete names the revision that it replaces, so it is safe to retry.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from service.cli.markets.connection import Connection, Failed

Json = dict[str, Any]


@dataclass(frozen=True)
class Remarks:
    """The note and the author that are stored with a published revision."""

    note: str | None
    author: str | None


class Client(Connection):
    def markets(self, prefix: str | None) -> Iterator[Json]:
        return self._pages("/v1/markets", {"prefix": prefix} if prefix else {})

    def overview(self, prefix: str | None, *, attention: bool) -> Iterator[Json]:
        params = {"prefix": prefix, "attention": attention}
        return self._pages("/v1/overview", {key: value for key, value in params.items() if value})

    def revisions(self, name: str) -> Iterator[Json]:
        """Iterate over a market's revisions, newest first."""
        return self._pages(f"/v1/markets/{name}/revisions", {})

    def policy_ids(self, name: str) -> list[str]:
        """Return the policy id of each of a market's revisions, newest first."""
        return [revision["policy_id"] for revision in self.revisions(name)]

    def market(self, name: str) -> Json:
        if market := self._find(name):
            return market
        raise Failed(f"No market is named {name}. `spotband markets list` shows them all.")

    def policy(self, policy_id: str) -> Json:
        policy: Json = self.request("GET", f"/v1/policies/{policy_id}")
        return policy

    def policy_if_any(self, policy_id: str) -> Json | None:
        """Fetch a policy, or return None if the request fails.

        An old policy that cannot be read must not prevent a new one from being published.
        """
        with suppress(Failed):
            return self.policy(policy_id)
        return None

    def solve(self, problem: Json) -> Json:
        policy: Json = self.request("POST", "/v1/policies", json=problem)
        return policy

    def audit(self, name: str, sales: bytes, params: Json) -> Json:
        """Upload a sales log to audit a market's live revision, and return the audit.

        `sales` is CSV, which may be gzipped, and `params` holds the options for reading it. The
        server stores the result in place of the market's last audit.
        """
        path, headers = f"/v1/markets/{name}/audits", {"Content-Type": "text/csv"}
        audit: Json = self.request("POST", path, content=sales, headers=headers, params=params)
        return audit

    def publish(
        self, name: str, problem: Json, policy_id: str, seen: int | None, remarks: Remarks
    ) -> Json:
        """Publish `problem`, whose id is `policy_id`, as a new revision, and return the market.

        `seen` is the revision to replace, or None to create the market. Raises Failed if the market
        has changed since then, unless it now has this same problem.
        """
        headers = {"If-Match": f'"{seen}"'} if seen else {"If-None-Match": "*"}
        params = {field: text for field, text in asdict(remarks).items() if text}
        try:
            market: Json = self.request(
                "PUT", f"/v1/markets/{name}", json=problem, headers=headers, params=params
            )
        except Failed as failure:
            if failure.code != "precondition_failed":
                raise
            found = self._find(name)
            # An earlier try may have succeeded, and only its response been lost.
            if not found or found["policy_id"] != policy_id:
                raise _overtaken(found) from None
            return found
        return market

    def delete(self, name: str, seen: int) -> None:
        try:
            self.request("DELETE", f"/v1/markets/{name}", headers={"If-Match": f'"{seen}"'})
        except Failed as failure:
            if failure.code not in ("precondition_failed", "market_not_found"):
                raise
            if found := self._find(name):
                raise _overtaken(found) from None

    def _find(self, name: str) -> Json | None:
        try:
            market: Json = self.request("GET", f"/v1/markets/{name}")
        except Failed as failure:
            if failure.code == "market_not_found":
                return None
            raise
        return market

    def _pages(self, path: str, params: Json) -> Iterator[Json]:
        while True:
            page = self.request("GET", path, params=params | {"limit": 1000})
            if not (isinstance(page, dict) and {"items", "next_cursor"} <= page.keys()):
                raise self._not_spotband()
            yield from page["items"]
            if not page["next_cursor"]:
                return
            params = params | {"cursor": page["next_cursor"]}


def _overtaken(market: Json | None) -> Failed:
    what = f"published revision {market['revision']}" if market else "deleted it"
    return Failed(f"Someone else {what} meanwhile, and that stands. Look at it, then run again.")
