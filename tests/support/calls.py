"""Requests that many tests make."""

from itertools import count

from tests.support.cases import EXAMPLE, linear
from tests.support.servers import eventually

_serials = count(1)


def new_problem(**changes):
    """Return `EXAMPLE` with `changes`, and with an id that no test has used.

    The new id comes from a change to K that is too small to move a price.
    """
    return EXAMPLE | {"preemption_cost": 10 + next(_serials) * 1e-9} | changes


def slow_problem(steps):
    """A new problem that takes about a second to solve for every 20,000 steps."""
    return new_problem(discount={"rate": 0.1, "steps": steps})


def post_policy(client, problem):
    response = client.post("/v1/policies", json=problem)
    assert response.status_code == 200, response.text
    return response.json()["id"]


def put_market(client, name, problem, **remarks):
    response = client.put(f"/v1/markets/{name}", json=problem, params=remarks)
    assert response.status_code == 200, response.text
    return response.json()


def quote(client, source, x=2, y=1, **more):
    """Ask for a quote from `source`, `policies/<id>` or `markets/<name>`. Return the response."""
    return client.get(f"/v1/{source}/quote", params={"x": x, "y": y, **more})


def price(client, source, x=2, y=1, **more):
    return quote(client, source, x, y, **more).json().get("price")


def doubled(problem):
    """Return a problem like `EXAMPLE` with all money doubled, which doubles every price.

    The demand and the price step are twice `EXAMPLE`'s, whatever `problem` had.
    """
    cost = 2 * problem["preemption_cost"]
    return problem | {"demand": linear(4, 8), "price_step": 1, "preemption_cost": cost}


def assert_error(response, status, code, words=""):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert (body["status"], body["code"]) == (status, code)
    assert words in body["detail"]
    assert (status == 503) == ("retry-after" in response.headers)
    return body


def assert_shared(one, other):
    """Assert that the client `other` sees the policies and markets that `one` publishes."""
    for _ in range(6):
        assert price(other, f"policies/{post_policy(one, new_problem())}") == 2.5
    put_market(one, "cell", EXAMPLE)
    eventually(lambda: price(other, "markets/cell") == 2.5)
    put_market(one, "cell", doubled(EXAMPLE))
    eventually(lambda: price(other, "markets/cell") == 5)
    assert [market["name"] for market in other.get("/v1/markets").json()["items"]] == ["cell"]


def pages_of(client, path, **params):
    """Follow a listing's cursors to its end, and yield each page's items."""
    while True:
        page = client.get(path, params=params).json()
        yield page["items"]
        if page["next_cursor"] is None:
            return
        params["cursor"] = page["next_cursor"]


def names_by_page(client, path, field="name", **params):
    return ([item[field] for item in items] for items in pages_of(client, path, **params))
