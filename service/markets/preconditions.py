"""Make a market's `ETag`, and check If-Match and If-None-Match headers against it."""

from dataclasses import dataclass

from service.errors import ServiceError
from service.markets.schemas import Market
from service.web.responses import names_tag


def entity_tag(market: Market) -> str:
    return f'"{market.revision}"'


def names_market(header: str, market: Market | None) -> bool:
    return market is not None and names_tag(header, str(market.revision))


@dataclass(frozen=True)
class Precondition:
    if_match: str | None = None
    if_none_match: str | None = None

    def check(self, current: Market | None) -> None:
        if (self.if_match is not None and not names_market(self.if_match, current)) or (
            self.if_none_match is not None and names_market(self.if_none_match, current)
        ):
            state = f"is at revision {current.revision}" if current else "does not exist"
            detail = f"The market {state}. Read it again before you change it."
            raise ServiceError(412, "precondition_failed", detail)
