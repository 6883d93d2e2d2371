"""A broker that learns its callers' demand by trials at fixed prices.

    python examples/learning_broker.py http://127.0.0.1:8000

Each round publishes one price, counts who accepts it, and asks what to try next. The callers are
made up: replace `trade` with your own switch's counters.
"""

import json
import math
import os
import random
import sys
from typing import Any
from urllib.request import Request, urlopen

URL = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
MARKET = "/v1/markets/learning-demo"
CELL = {"channels": 20, "primary_rate": 12, "preemption_cost": 30, "strategy": "threshold"}
MAX_PRICE, ROUNDS, HOURS_A_ROUND = 10, 12, 100

chance = random.Random(1)


def call(method: str, path: str, body: object = None) -> Any:
    headers = {"Content-Type": "application/json"}
    if key := os.environ.get("SPOTBAND_KEY") or os.environ.get("SPOTBAND_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    data = None if body is None else json.dumps(body).encode()
    with urlopen(Request(URL + path, data, headers, method=method)) as response:
        return json.load(response)


def trade(policy: dict[str, Any]) -> dict[str, float]:
    """Simulate one round of selling at the policy's single price, and return the measurement.

    That is the price, the hours for which it was on offer, and the callers who accepted it.
    """
    price = policy["prices"][0]
    true_rate = 14 * math.exp(-price / 3)
    clock, on_offer, accepted, busy = 0.0, 0.0, 0, 12
    while clock < HOURS_A_ROUND:
        is_open = busy < policy["threshold"]
        rates = {"primary": 12, "secondary": true_rate * is_open, "end": busy}
        wait = chance.expovariate(sum(rates.values()))
        clock, on_offer = clock + wait, on_offer + wait * is_open
        (event,) = chance.choices(list(rates), list(rates.values()))
        accepted += event == "secondary"
        busy = busy - 1 if event == "end" else min(busy + 1, policy["problem"]["channels"])
    return {"price": price, "duration": on_offer, "arrivals": accepted}


def main() -> None:
    measurements: list[dict[str, float]] = []
    study = {"measurements": measurements, "max_price": MAX_PRICE, "problem": CELL}
    for _ in range(ROUNDS):
        price = call("POST", "/v1/estimates/demand", study)["next_price"]
        # A one-point table pins the price, and still refuses where that price would lose money.
        trial = {"kind": "table", "points": [{"price": price, "rate": 2}]}
        market = call("PUT", MARKET, CELL | {"demand": trial})
        measured = trade(call("GET", f"/v1/policies/{market['policy_id']}"))
        if measured["duration"]:
            measurements.append(measured)
        print(f"price {price:5.2f}: {measured['arrivals']} calls in {measured['duration']:.0f} h")

    demand = call("POST", "/v1/estimates/demand", study)["demand"]
    call("PUT", MARKET, CELL | {"demand": demand})
    print("learned", json.dumps(demand))
    print("now quoting", call("GET", f"{MARKET}/quote?x=10&y=2")["price"])


if __name__ == "__main__":
    main()
