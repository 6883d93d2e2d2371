"""The conditions under which either store takes a write, where only a race would show them."""

import asyncio
from datetime import UTC, datetime

import msgspec
import pytest

from service.audits.latest import Brief, Comparison, keep_audit, latest_briefs
from service.markets.numbering import raise_revision_floor, revision_floor
from service.markets.schemas import Market
from service.settings import Settings
from service.store.interface import History, Revision
from service.store.opening import open_store
from service.store.records import seal

REVISION = Revision(1, "id", b"problem", b"promise")


@pytest.fixture
def run():
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture
def store(tmp_path, store_settings, run):
    settings = Settings(data_dir=tmp_path, **store_settings)
    store = open_store(settings.redis_url, settings.sqlite_path, print, timeout=60)
    yield store
    run(store.close())


def test_a_restored_market_neither_replaces_another_nor_goes_before_it(store, run):
    assert run(store.swap("a", None, b"live", REVISION))
    assert not run(store.add_market(History("a", 1, b"saved", True, [(1, b"saved")])))
    assert run(store.revisions("a", 9, 9)) == [b"live"]
    assert run(store.add_market(History("b", 1, b"other", True, [])))
    assert [head for _, head in run(store.changes(0, 9))] == [b"live", b"other"]


@pytest.mark.parametrize("store_settings", ["redis"], indirect=True)
def test_a_write_that_is_sent_twice_succeeds_once(store, run):
    assert run(store.swap("a", None, b"head", REVISION))
    changes = run(store.changes(0, 9))
    assert run(store.swap("a", None, b"head", REVISION))
    assert run(store.changes(0, 9)) == changes


def test_an_audit_is_kept_for_its_own_head_and_counts_for_its_own_prices(store, run):
    now, figure = datetime.now(UTC), Comparison(2, 1, 0.5, 1.5)
    brief = Brief(1, "id", now, "short", [], figure, figure)
    markets = [Market(name="a", revision=1, policy_id=id, updated_at=now) for id in ("id", "other")]
    run(store.swap("a", None, b"head", REVISION))
    assert not run(keep_audit(store, "a", b"earlier head", msgspec.json.encode(brief)))
    assert run(latest_briefs(store, markets)) == [None, None]
    assert run(keep_audit(store, "a", b"head", msgspec.json.encode(brief)))
    assert run(latest_briefs(store, markets)) == [brief, None]


def test_the_revision_floor_never_falls(store, run):
    assert run(revision_floor(store)) == 0
    run(raise_revision_floor(store))
    floor = run(revision_floor(store))
    run(store.attach("revision_floor", {"restores": b"torn"}))
    assert run(revision_floor(store)) >= floor > 0
    run(store.attach("revision_floor", {"restores": seal(b"2000000000")}))
    run(raise_revision_floor(store))
    assert run(revision_floor(store)) == 2_000_000_000
