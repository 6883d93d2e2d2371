"""Learn prices from sales over HTTP: fit with a guessed demand, publish, sell, audit and refit.

    python examples/sales_loop.py http://127.0.0.1:8000

The calls and the callers are made up. The guess is wrong: it has callers pay up to 12, but few
would pay 6.
"""

import sys

from make_calls import call_log
from make_sales import CHANNELS, COLUMNS, ZONE, connect, sell

MARKET = "sales-demo"
GUESS = {"kind": "linear", "max_rate": 15, "max_price": 12}
CELL = {"channels": CHANNELS, "primary_rate": 5, "preemption_cost": 20, "price_step": 0.05}

server = connect(*sys.argv[1:])
policy = server.post("/v1/policies", json=CELL | {"demand": GUESS}).json()
sales = [",".join(COLUMNS)]
for week in (5, 6, 7):
    files = {"log": call_log(1, week - 1)} | ({"sales": "\n".join(sales)} if sales[1:] else {})
    fit = server.post(f"/v1/policies/{policy['id']}/fits?timezone={ZONE}", files=files).json()
    if fit["advice"] == "replace":
        policy = fit["policy"]
        server.put(f"/v1/markets/{MARKET}", json=policy["problem"])

    sales += sell(server, MARKET, week, week)
    sent = {"content": "\n".join(sales), "headers": {"Content-Type": "text/csv"}}
    audit = server.post(f"/v1/markets/{MARKET}/audits", **sent).json()
    promised, earned = (audit["profit_rate"][name] for name in ("promised", "observed"))
    print(
        f"week {week}: promised {promised:.1f}, earned {earned:.1f}:",
        audit["verdict"],
        *audit["causes"],
    )
