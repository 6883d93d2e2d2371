"""A sales log for the problem `cases.EXAMPLE`, and the requests that audit a market with it."""

from functools import cache

import numpy as np

import solver
from tests.support.cases import EXAMPLE
from tests.support.sales import quoting, sell
from tests.support.traffic import draw_calls

CSV = {"content-type": "text/csv"}


@cache
def sales_csv(share=1.0, primaries=3.0):
    """Return a CSV log of eight weeks of sales at the prices that solve `EXAMPLE`.

    `share` scales the rate of attempts, and `primaries` is the primary calls an hour. The defaults
    are what the problem expects.
    """
    attempts = draw_calls(4 * share, 8, seed=1)
    would_pay = np.random.default_rng(2).uniform(0, 4, attempts[0].size)
    quote = quoting(solver.solve(solver.Problem(**EXAMPLE)))
    return sell(quote, 7, draw_calls(primaries, 8), attempts, would_pay).csv()


def audit_market(client, name, sales):
    response = client.post(f"/v1/markets/{name}/audits", content=sales, headers=CSV)
    assert response.status_code == 200, response.text
    return response.json()


def health(client, name):
    """The market's entry in the overview."""
    item, *_ = client.get("/v1/overview", params={"prefix": name, "limit": 1}).json()["items"]
    assert item["name"] == name
    return item
