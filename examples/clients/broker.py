"""A broker on the generated Python client: python broker.py URL KEY."""

import sys

from spotband_client import AuthenticatedClient
from spotband_client.api.markets import put_market
from spotband_client.api.policies import solve_policy
from spotband_client.api.quotes import quote_market
from spotband_client.models import LinearDemand, Market, Policy, Problem, ProblemDetails, Quote

client = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2])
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
