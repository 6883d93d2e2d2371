"""A broker on the generated Python client: python broker.py URL [KEY [CALLS SALES]].

The key may also be in SPOTBAND_KEY. Given a call log and a sales log, it fits prices to them.
"""

import os
import sys
from io import BytesIO
from pathlib import Path

from spotband_client import AuthenticatedClient
from spotband_client.api.markets import put_market
from spotband_client.api.policies import solve_policy
from spotband_client.api.quotes import quote_market
from spotband_client.api.traffic import fit_with_sales
from spotband_client.models import (
    Fit,
    FitWithSalesLogs,
    Learned,
    LinearDemand,
    Market,
    Policy,
    Problem,
    ProblemDetails,
    Quote,
)
from spotband_client.types import File

url, key, logs = sys.argv[1], "".join(sys.argv[2:3]) or os.environ["SPOTBAND_KEY"], sys.argv[3:]
client = AuthenticatedClient(base_url=url, token=key)
demand = LinearDemand(kind="linear", max_rate=4, max_price=4)
problem = Problem(channels=7, primary_rate=3, preemption_cost=10, demand=demand, price_step=0.5)

policy = solve_policy.sync(client=client, body=problem)
assert isinstance(policy, Policy)
print(f"profit {policy.metrics.profit_rate:.4f}")

market = put_market.sync("rome-north", client=client, body=problem)
assert isinstance(market, Market)
problem.currency = "EUR"
market = put_market.sync("rome-north", client=client, body=problem, if_match=f'"{market.revision}"')
assert isinstance(market, Market)
print(f"revision {market.revision}")

for name, x, y in (("rome-north", 2, 1), ("rome-north", 4, 2), ("atlantis", 0, 0)):
    match quote_market.sync(name, client=client, x=x, y=y):
        case Quote(admit=True) as quote:
            print(f"charge {quote.price} {quote.currency}")
        case Quote() as quote:
            print(f"refuse: {quote.reason}")
        case ProblemDetails() as error:
            print(f"error: {error.code}")

if logs:
    calls, sales = (File(BytesIO(Path(path).read_bytes()), path) for path in logs)
    body = FitWithSalesLogs(log=calls, sales=sales)
    fit = fit_with_sales.sync(policy.id, client=client, body=body, timezone="Europe/Rome")
    assert isinstance(fit, Fit)
    assert isinstance(fit.learned, Learned)
    print(f"learned from {fit.learned.sales} sales")
