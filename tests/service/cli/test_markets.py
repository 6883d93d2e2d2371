"""`spotband markets`, against real servers."""

import json
import subprocess
import threading
from collections import Counter
from uuid import uuid4

import pytest

from service.cli.markets import connection
from tests.support.calls import doubled, new_problem, price, put_market
from tests.support.cases import EXAMPLE
from tests.support.cells import write
from tests.support.commands import modules_loaded_by, on_a_terminal, spotband
from tests.support.fitted import labelled_fit
from tests.support.proxy import faulty_proxy
from tests.support.servers import Service, free_port


class Cells:
    """A folder of problem files, whose names no other test uses."""

    def __init__(self, folder, service):
        self.folder, self.api, self.url = folder, service.client, service.url
        self.prefix = f"{uuid4().hex[:8]}-"
        self.a, self.b, self.c = (self.prefix + letter for letter in "abc")
        self.write({self.a: EXAMPLE, self.b: EXAMPLE, self.c: EXAMPLE})

    def write(self, problems):
        write(self.folder, **problems)

    def run(self, *arguments, **options):
        return spotband("markets", *arguments, **{"url": self.url} | options)

    def apply(self, *flags, **options):
        return self.run("apply", self.folder, *flags, **options)

    def attention(self):
        steps = json.loads(self.apply("--dry-run", "--format", "json").stdout)["markets"]
        return [step["attention"] for step in steps]

    def pull(self, *flags, **options):
        return self.run("pull", self.folder, "--prefix", self.prefix, *flags, **options)

    def contents(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def revisions(self):
        page = self.api.get("/v1/markets", params={"prefix": self.prefix}).json()
        return [market["revision"] for market in page["items"]]


@pytest.fixture
def cells(tmp_path, service):
    return Cells(tmp_path, service)


@pytest.fixture
def proxy(service, running):
    return lambda fault: running(faulty_proxy(service, fault))


def test_a_plan_shows_fields_prices_and_profit_and_only_changes_are_published(cells):
    assert "3 to create" in cells.apply("--dry-run").stdout
    assert cells.revisions() == []
    cells.apply("--note", "First\x1b[2J", author="ana")
    cells.write({cells.b: doubled(EXAMPLE), cells.c: dict(reversed(EXAMPLE.items()))})
    assert cells.apply("--dry-run").stdout.splitlines() == [
        f'~ {cells.b}, at revision 1 by ana ("First\\x1b[2J")',
        "    preemption_cost: 10 -> 20",
        "    price_step: 0.5 -> 1",
        "    demand.max_price: 4 -> 8",
        "    prices: 2.5 to 3 -> 5 to 6 (6 of 7 change)",
        "    profit: 1.87132 per hour by the model -> 3.74265 per hour by the model",
        "Plan: 0 to create, 1 to update, 2 unchanged.",
        "Nothing was published.",
    ]
    assert cells.revisions() == [1, 1, 1]
    steps = json.loads(cells.apply("--format", "json").stdout)["markets"]
    assert [(step["action"], step["published"], step["revision"]) for step in steps] == [
        ("none", False, 1),
        ("update", True, 2),
        ("none", False, 1),
    ]
    assert price(cells.api, f"markets/{cells.b}") == 5


COSTS = {letter: EXAMPLE | {"preemption_cost": 10 + n} for n, letter in enumerate("ABCD")}
COSTS["b"] = COSTS["B"] | {"primary_rate": 3.1}


@pytest.mark.parametrize(
    ("history", "file", "expected"),
    [
        ("ABA", "B", ["undoes_rollback"]),
        ("ABCA", "B", ["undoes_rollback"]),
        ("ABAC", "B", ["undoes_rollback"]),
        ("ABAB", "A", ["undoes_rollback"]),
        ("ABA", "b", ["partly_undoes_rollback"]),
        ("ABC", "B", ["goes_back"]),
        ("ABAC", "A", ["goes_back"]),
        ("ABA", "C", []),
        ("ABA", "A", []),
        ("ABC", "D", []),
    ],
)
def test_a_rollback_is_known_by_the_history_and_not_by_its_note(cells, history, file, expected):
    for number, letter in enumerate(history):
        note = "Routine" if letter in history[:number] else "Roll back to revision 1"
        put_market(cells.api, cells.a, COSTS[letter], note=note)
    cells.write({cells.a: COSTS[file]})
    assert cells.attention() == [expected, [], []]


def test_a_plan_ends_with_what_needs_a_look(cells):
    for problem in (EXAMPLE, doubled(EXAMPLE), EXAMPLE):
        put_market(cells.api, cells.a, problem)
    put_market(cells.api, cells.b, labelled_fit(EXAMPLE, "Europe/Rome"))
    cells.write({cells.a: doubled(EXAMPLE), cells.c: EXAMPLE | {"preemption_cost": 1e6}})
    plan = cells.apply().stdout.splitlines()
    assert "    ! undoes a rollback" in plan
    assert plan[-5:] == [
        "Needs a look:",
        f"    {cells.a}: undoes a rollback",
        f"    {cells.c}: will refuse every call",
        f"    {cells.b}: loses its fit, so its prices and its profit are only the model's",
        "Published 3 markets.",
    ]


def test_a_fall_in_profit_or_another_currency_needs_a_look(cells):
    euros = EXAMPLE | {"currency": "EUR"}
    for name in (cells.a, cells.b, cells.c):
        put_market(cells.api, name, euros)
    busier, dollars = euros | {"primary_rate": 5}, EXAMPLE | {"currency": "USD"}
    cells.write({cells.a: busier, cells.b: dollars, cells.c: doubled(euros)})
    assert cells.attention() == [["profit_halves"], ["changes_currency"], []]


def test_a_terminal_is_asked_first_and_a_script_is_not(cells):
    def run(*arguments, **options):
        status, screen = on_a_terminal("markets", *arguments, url=cells.url, **options)
        return status, "[y/N]" in screen, len(cells.revisions())

    assert run("apply", cells.folder, keys=b"\n") == (1, True, 0)
    assert run("apply", cells.folder, keys=b"y\n") == (0, True, 3)
    assert run("delete", cells.a, keys=b"n\n") == (1, True, 3)
    assert run("delete", cells.a, keys=b"y\n") == (0, True, 2)
    assert run("delete", cells.b, "--yes") == (0, False, 1)
    assert run("delete", cells.c, stdout=subprocess.DEVNULL) == (0, False, 0)
    assert run("apply", cells.folder, "--yes") == (0, False, 3)


def test_what_is_pulled_applies_as_unchanged(cells):
    daily = EXAMPLE | {"daily": {"timezone": "Europe/Rome", "primary": [0.5, 1.5]}}
    cells.apply()
    put_market(cells.api, cells.a, labelled_fit(EXAMPLE, "Europe/Rome"))
    put_market(cells.api, f"{cells.prefix}d.1", daily)
    cells.run("delete", cells.c)
    before = cells.contents()
    assert "1 new, 1 replaced, 1 unchanged" in cells.pull("--dry-run").stdout
    assert cells.contents() == before
    assert f"would publish: {cells.c}." in cells.pull().stdout
    assert cells.contents()[f"{cells.b}.json"] == before[f"{cells.b}.json"]
    assert "1 to create, 0 to update, 3 unchanged" in cells.apply("--dry-run").stdout
    cells.folder /= "new/folder"
    cells.pull()
    assert "0 to create, 0 to update, 3 unchanged" in cells.apply("--dry-run").stdout


def test_a_pull_keeps_what_was_never_published_unless_it_is_forced(cells):
    cells.apply()
    put_market(cells.api, cells.c, doubled(EXAMPLE))
    cells.write({cells.a: doubled(EXAMPLE)})
    (cells.folder / f"{cells.b}.json").write_text('{"channels": 8, half edited')
    before = cells.contents()
    assert f"{cells.a}, {cells.b}: The file has changes" in cells.pull(status=1).stderr
    assert [name for name, text in cells.contents().items() if text != before[name]] == [
        f"{cells.c}.json"
    ]
    cells.pull("--force")
    assert "3 unchanged" in cells.apply("--dry-run").stdout


def test_a_file_that_is_edited_during_a_pull_is_kept(cells, proxy):
    cells.apply()
    put_market(cells.api, cells.a, doubled(EXAMPLE))

    def edit(method, path, forward):
        if "policies" in path:
            cells.write({cells.a: COSTS["D"]})
        return forward()

    cells.pull(url=proxy(edit), status=1)
    assert json.loads(cells.contents()[f"{cells.a}.json"]) == COSTS["D"]


def test_every_fault_of_every_file_is_listed_and_nothing_is_published(cells):
    cells.write({cells.b: {"channels": 7, "primary_rate": 3}})
    (cells.folder / f"{cells.c}.json").write_text("{")
    (cells.folder / f"._{cells.a}.json").write_bytes(b"\0\5\26\7")
    message = cells.apply(status=2).stderr
    assert "3 faults" in message
    for words in ("b.json: demand", "b.json: preemption_cost", "c.json: This is not valid JSON"):
        assert words in message
    assert cells.revisions() == []


def test_files_that_name_no_market_or_the_same_one_are_refused(cells):
    (other := cells.folder / "other").mkdir()
    assert "holds no NAME.json" in cells.run("apply", other, status=2).stderr
    for name in (cells.a, "copy of a"):
        (other / f"{name}.json").write_text(json.dumps(EXAMPLE))
    message = cells.apply(other, status=2).stderr
    assert "has the same name" in message
    assert "copy of a.json: call it NAME.json" in message
    assert "3 to create" in cells.apply(cells.folder / f"{cells.a}.json").stdout


@pytest.mark.parametrize("exists", [False, True])
def test_a_revision_made_after_the_plan_is_not_overwritten(cells, proxy, exists):
    if exists:
        put_market(cells.api, cells.b, new_problem())

    def overtake(method, path, forward):
        if method == "PUT" and path.endswith(cells.b):
            put_market(cells.api, cells.b, doubled(EXAMPLE))
        return forward()

    message = cells.apply(url=proxy(overtake), status=1).stderr
    assert f"{cells.b}: Someone else published revision {1 + exists}" in message
    assert [price(cells.api, f"markets/{n}") for n in (cells.a, cells.b, cells.c)] == [2.5, 5, 2.5]


def test_refusals_and_lost_answers_are_retried_and_each_write_lands_once(cells, proxy):
    attempts = Counter()

    def falter(method, path, forward):
        attempts[method, path] += 1
        if attempts[method, path] == 1:
            return 503
        answer = forward()
        return None if attempts[method, path] == 2 else answer

    url = proxy(falter)
    assert "Published 3 markets" in cells.apply(url=url).stdout
    assert cells.revisions() == [1, 1, 1]
    cells.run("delete", cells.a, url=url)
    assert cells.revisions() == [1, 1]


def test_a_failed_apply_can_be_run_again(cells, proxy):
    url = proxy(lambda method, path, forward: 500 if path.endswith(cells.b) else forward())
    assert "1 market failed" in cells.apply(url=url, status=1).stderr
    assert "1 to create, 0 to update, 2 unchanged" in cells.apply().stdout
    assert cells.revisions() == [1, 1, 1]


def test_nothing_is_published_if_one_problem_cannot_be_solved(cells, proxy):
    first = threading.Lock()
    url = proxy(lambda method, _, go: 500 if method == "POST" and first.acquire(False) else go())
    cells.apply(url=url, status=1)
    assert cells.revisions() == []


def test_a_server_that_stays_away_is_not_tried_for_every_market(cells, proxy, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 0)
    cells.write({f"{cells.prefix}{number}": EXAMPLE for number in range(17)})
    tried = []
    url = proxy(lambda method, path, go: tried.append(path) if method == "PUT" else go())
    assert "20 markets failed" in cells.apply(url=url, status=1).stderr
    assert len(tried) <= 4


def test_a_rollback_is_a_new_revision_of_an_old_problem(cells):
    cells.apply("--note", "first\x1b[2J & 50%", author="ana")
    assert "no earlier revision" in cells.run("rollback", cells.a, status=1).stderr
    put_market(cells.api, cells.a, doubled(EXAMPLE))
    assert "5 to 6 -> 2.5 to 3" in cells.run("rollback", cells.a, "--dry-run").stdout
    assert cells.revisions() == [2, 1, 1]
    cells.run("rollback", cells.a, "--author", "bo")
    assert price(cells.api, f"markets/{cells.a}") == 2.5
    assert "already has" in cells.run("rollback", cells.a, 1).stdout
    assert "no revision 9" in cells.run("rollback", cells.a, 9, status=1).stderr
    market = json.loads(cells.run("rollback", cells.a, 2, "--format", "json").stdout)
    assert (market["revision"], price(cells.api, f"markets/{cells.a}")) == (4, 5)

    shown = json.loads(cells.run("show", cells.a, "--format", "json").stdout)
    assert [(each["note"], each["author"]) for each in shown["revisions"][1:]] == [
        ("Roll back to revision 1", "bo"),
        (None, None),
        ("first\x1b[2J & 50%", "ana"),
    ]
    printed = cells.run("show", cells.a).stdout
    assert r"first\x1b[2J & 50%" in printed
    assert shown["policy"]["id"] in printed


def test_list_and_delete(cells):
    cells.apply()
    cells.run("delete", cells.b)
    assert "No market is named" in cells.run("delete", cells.b, status=1).stderr
    assert "cannot be a market's name" in cells.run("delete", f"{cells.a}?x", status=2).stderr
    listed = json.loads(cells.run("list", "--prefix", cells.prefix, "--format", "json").stdout)
    assert [market["name"] for market in listed["items"]] == [cells.a, cells.c]
    assert cells.c in cells.run("list").stdout


def test_list_loads_no_solver(service):
    loaded = modules_loaded_by("markets", "list", url=service.url)
    assert loaded & {"httpx", "numpy", "pydantic", "fastapi"} == {"httpx"}


def test_a_read_key_can_plan_and_only_a_full_key_can_publish(running, tmp_path):
    service = running(Service(tmp_path / "data", api_keys="full", read_keys="read"))
    cells = Cells(tmp_path, service)
    assert "SPOTBAND_KEY" in cells.run("list", status=1).stderr
    assert "3 to create" in cells.apply("--dry-run", key="read").stdout
    assert "may only read" in cells.apply(key="read", status=1).stderr
    assert "Published 3" in cells.apply(key="full\n").stdout
    (secret := tmp_path / "key").write_text("# for the nightly job\r\nread\r\n", "utf-16")
    assert cells.a in cells.run("list", key_file=secret).stdout
    assert "not both" in cells.run("list", key="read", key_file=secret, status=2).stderr
    secret.write_text("read\nfull\n")
    assert "one key" in cells.run("list", key_file=secret, status=2).stderr
    assert "cannot read" in cells.run("list", key_file=tmp_path / "none", status=2).stderr


def test_a_wrong_address_or_key_is_named_and_no_secret_is_shown(service, proxy):
    for settings, status, words in [
        ({"url": f"http://me:secret@127.0.0.1:{free_port()}"}, 1, "Cannot reach"),
        ({"url": f"{service.url}/elsewhere"}, 1, "SPOTBAND_URL"),
        ({"url": proxy(lambda *_: service.client.get("/healthz"))}, 1, "as Spotband does"),
        ({"url": proxy(lambda *_: service.client.get("/"))}, 1, "as Spotband does"),
        ({"url": service.url.removeprefix("http://")}, 2, "SPOTBAND_URL"),
        ({"url": service.url, "key": "secret é"}, 2, "SPOTBAND_KEY"),
    ]:
        message = spotband("markets", "list", status=status, **settings).stderr
        assert words in message
        assert "secret" not in message
