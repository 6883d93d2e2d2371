"""`markets list`: print each market's promised profit, last audit and reasons for attention."""

import json
from collections import Counter

import click

from service.cli.markets.client import Client, Json
from service.cli.markets.connection import Failed
from service.cli.terminal import counted, print_notes, print_table

_COLUMNS = "name revision promised basis earned verdict attention updated_(UTC) author note"


def list_overview(client: Client, prefix: str | None, *, attention: bool, as_json: bool) -> None:
    try:
        markets = list(client.overview(prefix, attention=attention))
    except Failed as failure:
        if failure.code != "not_found" or attention:
            raise
        markets = list(client.markets(prefix))
        print_notes(["This server is too old to give promises and verdicts."], err=True)
    if as_json:
        click.echo(json.dumps({"items": markets, "next_cursor": None}))
        return
    print_table(_COLUMNS.split(), map(_row, markets), left=(0, 3, 5, 6, 7, 8, 9))
    reasons = Counter(reason for market in markets for reason in market.get("attention", ()))
    tally = ", ".join(f"{number:,} {reason}" for reason, number in reasons.most_common())
    print_notes([f"{counted(len(markets), 'market')}." + f" Attention: {tally}." * bool(tally)])


def profit(rate: float | None, source: Json) -> str | None:
    """Format a profit rate as `8.83 EUR/hour`, in the units of `source`, a market or an audit."""
    if rate is None:
        return None
    digits = f"{rate:,.0f}" if abs(rate) >= 1000 else f"{rate:.4g}"
    return f"{digits} {source['currency'] or ''}".rstrip() + f"/{source['time_unit']}"


def _row(market: Json) -> list[object]:
    audit = market.get("audit")
    causes = f" ({', '.join(audit['causes'])})" if audit and audit["causes"] else ""
    return [
        market["name"],
        market["revision"],
        profit(market.get("profit_rate"), market),
        " to ".join(filter(None, [market.get("basis"), market.get("fitted_until")])),
        audit and share_earned(audit),
        audit and audit["verdict"] + causes,
        ", ".join(market.get("attention", ())),
        market["updated_at"][:19],
        market.get("author"),
        market.get("note"),
    ]


def share_earned(audit: Json) -> str | None:
    """Format an audit's observed profit as a percentage of that promised for the same hours."""
    promised, observed = (audit["profit_rate"][key] for key in ("promised", "observed"))
    return f"{observed / promised:.0%}" if observed is not None and promised > 0 else None
