from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from tests.support.calls import (
    assert_error,
    doubled,
    new_problem,
    pages_of,
    price,
    put_market,
    quote,
)
from tests.support.cases import EXAMPLE
from tests.support.servers import eventually

_serials = count()


@pytest.fixture
def name():
    return f"Cell_{next(_serials)}.a-b"


@pytest.fixture
def clients(replicas):
    return [replica.client for replica in replicas]


def pages(client, path, **params):
    for items in pages_of(client, path, **params | {"limit": 2}):
        assert 0 < len(items) <= 2
        yield from items


def test_a_change_is_served_at_once_by_its_writer_and_soon_by_every_replica(clients, name):
    one, other = clients
    first = put_market(one, name, EXAMPLE)
    answer = quote(other, f"markets/{name}").json()
    assert (answer["market"], answer["revision"], answer["price"]) == (name, 1, 2.5)
    assert other.get(f"/v1/markets/{name}").json() == first
    assert list(first) == ["name", "revision", "policy_id", "updated_at", "note", "author"]

    assert put_market(one, name, doubled(EXAMPLE))["revision"] == 2
    assert price(one, f"markets/{name}") == 5
    eventually(lambda: price(other, f"markets/{name}") == 5)

    assert one.delete(f"/v1/markets/{name}").status_code == 204
    assert_error(quote(one, f"markets/{name}"), 404, "market_not_found")
    eventually(lambda: quote(other, f"markets/{name}").status_code == 404)


def test_the_same_problem_makes_no_new_revision(clients, name):
    assert put_market(clients[0], name, EXAMPLE) == put_market(clients[1], name, EXAMPLE)


def test_a_bad_problem_leaves_the_market_as_it_was(clients, name):
    before = put_market(clients[0], name, EXAMPLE)
    assert clients[0].put(f"/v1/markets/{name}", json={"channels": 0}).status_code == 422
    assert clients[0].get(f"/v1/markets/{name}").json() == before


def test_revision_numbers_go_on_after_a_delete(clients, name):
    one, other = clients
    made = [put_market(one, name, new_problem()) for _ in range(3)]
    one.delete(f"/v1/markets/{name}")
    for response in (other.get(f"/v1/markets/{name}"), other.delete(f"/v1/markets/{name}")):
        assert_error(response, 404, "market_not_found")
    made += [put_market(other, name, new_problem()) for _ in range(2)]
    assert [market["revision"] for market in made] == [1, 2, 3, 4, 5]
    assert list(pages(one, f"/v1/markets/{name}/revisions")) == made[::-1]


def test_the_list_has_every_market_that_exists_by_name(clients, name):
    for suffix in "cAba":
        put_market(clients[0], name + suffix, EXAMPLE)
    clients[0].delete(f"/v1/markets/{name}b")
    names = [market["name"] for market in pages(clients[1], "/v1/markets")]
    assert [each for each in names if each.startswith(name)] == [name + s for s in "Aac"]
    assert names == sorted(set(names))


def test_a_prefix_keeps_the_names_that_start_with_it(clients, name):
    for suffix in ("", "x", "x-", "x_1", "xz", "xzz", "X", "y"):
        put_market(clients[0], name + suffix, EXAMPLE)
    for prefix, suffixes in {"x": ["x", "x-", "x_1", "xz", "xzz"], "x_": ["x_1"]}.items():
        found = pages(clients[1], "/v1/markets", prefix=name + prefix)
        assert [market["name"] for market in found] == [name + each for each in suffixes]
    assert clients[1].get("/v1/markets", params={"prefix": name + "w"}).json()["items"] == []


def test_a_revision_keeps_its_note_and_author_as_text(clients, name):
    remarks = {"note": ' =1+1 <b>"Più" & 100%\n\0🙂 ', "author": "007"}
    first = put_market(clients[0], name, EXAMPLE, **remarks)
    assert first.items() >= remarks.items()
    assert put_market(clients[0], name, EXAMPLE, note="nothing changes") == first
    second = put_market(clients[0], name, doubled(EXAMPLE))
    assert (second["note"], second["author"]) == (None, None)
    assert list(pages(clients[1], f"/v1/markets/{name}/revisions")) == [second, first]


@pytest.mark.parametrize(
    ("query", "words"),
    [("dry_run=true", "dry_run"), ("force", "force"), ("note=a&note=b", "note")]
    + [(f"{field}={'x' * 1001}", field) for field in ("note", "author")],
    ids=range(5),
)
def test_a_write_with_a_parameter_that_it_cannot_honour_changes_nothing(api, name, query, words):
    before, path = put_market(api, name, EXAMPLE), f"/v1/markets/{name}"
    assert_error(api.put(f"{path}?{query}", json=doubled(EXAMPLE)), 422, "invalid_input", words)
    assert_error(api.delete(f"{path}?{query}"), 422, "invalid_input", words)
    assert api.get(path).json() == before


def test_if_none_match_spares_a_read_and_guards_a_delete(api, name):
    put_market(api, name, EXAMPLE)
    path = f"/v1/markets/{name}"
    for held, status in (('"1"', 304), ('"7", W/"1"', 304), ("*", 304), ('"11"', 200)):
        response = api.get(path, headers={"if-none-match": held})
        assert (response.status_code, response.headers["etag"]) == (status, '"1"')
    for held in ("*", '"1"'):
        assert_error(api.delete(path, headers={"if-none-match": held}), 412, "precondition_failed")
    assert api.delete(path, headers={"if-none-match": '"2"'}).status_code == 204


@pytest.mark.parametrize("tag", ['W/"{}"', '"{}-gzip"'])
def test_a_tag_that_a_compressing_proxy_has_changed_still_guards_writes(api, name, tag):
    put_market(api, name, EXAMPLE)
    path, first, second = f"/v1/markets/{name}", *({"if-match": tag.format(n)} for n in (1, 2))
    assert api.put(path, json=new_problem(), headers=first).json()["revision"] == 2
    assert_error(api.put(path, json=new_problem(), headers=first), 412, "precondition_failed")
    assert api.delete(path, headers=second).status_code == 204


def test_preconditions_guard_writes(clients, name):
    client, path = clients[0], f"/v1/markets/{name}"

    def put(header, value):
        return client.put(path, json=new_problem(), headers={header: value})

    assert_error(put("if-match", "*"), 412, "precondition_failed", "does not exist")
    tag = put("if-none-match", "*").headers["etag"]
    assert_error(put("if-none-match", "*"), 412, "precondition_failed", "revision 1")
    assert put("if-match", tag).headers["etag"] == client.get(path).headers["etag"] == '"2"'
    assert_error(put("if-match", tag), 412, "precondition_failed", "revision 2")
    assert_error(client.delete(path, headers={"if-match": tag}), 412, "precondition_failed")
    assert client.delete(path, headers={"if-match": '"2"'}).status_code == 204


def race(clients, name, headers):
    def put(writer):
        return clients[writer % 2].put(
            f"/v1/markets/{name}", json=problems[writer], headers=headers
        )

    problems = [new_problem() for _ in range(8)]
    with ThreadPoolExecutor(8) as threads:
        return list(threads.map(put, range(8)))


def test_of_writers_with_the_same_if_match_one_wins(clients, name):
    put_market(clients[0], name, EXAMPLE)
    for revision in range(1, 6):
        responses = race(clients, name, {"if-match": f'"{revision}"'})
        assert sorted(response.status_code for response in responses) == [200] + [412] * 7


def test_unconditional_writers_each_get_a_revision_of_their_own(clients, name):
    revisions = [response.json()["revision"] for response in race(clients, name, {})]
    assert sorted(revisions) == list(range(1, 9))


def test_no_quote_sees_half_a_change(clients, name):
    def publish():
        for _ in range(20):
            put_market(clients[0], name, doubled(new_problem()))
            put_market(clients[0], name, new_problem())

    put_market(clients[0], name, EXAMPLE)
    with ThreadPoolExecutor(1) as thread:
        writing, seen = thread.submit(publish), []
        while not writing.done():
            seen += [quote(client, f"markets/{name}").json() for client in clients]
        writing.result()
    assert {(each["revision"] % 2, each["price"]) for each in seen} == {(1, 2.5), (0, 5)}


@pytest.mark.parametrize("bad", ["-a", "a b", "a%0A", "a" * 129, "é", "{a}"])
def test_a_name_outside_the_pattern_is_refused(api, bad):
    assert_error(api.put(f"/v1/markets/{bad}", json=EXAMPLE), 422, "invalid_input", "pattern")
