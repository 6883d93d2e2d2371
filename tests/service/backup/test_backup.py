import gzip
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import pytest

from service.backup import BackupError, Summary, back_up, restore
from service.backup.file import entries, writing
from service.settings import Settings
from service.store.sqlite import SqliteStore
from tests.support.audits import audit_market, sales_csv
from tests.support.calls import assert_error, doubled, new_problem, price, put_market
from tests.support.cases import EXAMPLE
from tests.support.commands import spotband
from tests.support.servers import Redis, Service, free_port

HELD = Summary(markets=2, deleted=1, revisions=5, problems=3, audits=1)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A live service, its backup, and the feed's cursor from before its last two changes."""
    folder = tmp_path_factory.mktemp("source")
    with Service(folder) as service:
        api = service.client
        put_market(api, "gone", new_problem())
        put_market(api, "b", EXAMPLE, note='first\n"più"\u2028', author="me")
        put_market(api, "a", EXAMPLE)
        cursor = api.get("/v1/changes").json()["cursor"]
        for name in ("a", "b", "gone"):
            audit_market(api, name, sales_csv(0.4))
        put_market(api, "a", doubled(EXAMPLE))
        put_market(api, "a", EXAMPLE)
        api.delete("/v1/markets/gone")
        assert back_up(Settings(data_dir=folder), folder / "backup") == HELD
        yield api, folder / "backup", cursor


def contents(path):
    """All but the time at which it was taken, and the checksum that covers that."""
    return path.read_bytes().splitlines()[1:-1]


@pytest.mark.slow
def test_a_restored_store_is_the_same_to_readers_and_followers(
    running, tmp_path, source, store_settings
):
    original, file, cursor = source
    settings = Settings(data_dir=tmp_path, **store_settings)
    api = running(Service(tmp_path, **store_settings)).client
    assert restore(settings, file) == restore(settings, file) == HELD
    paths = "markets", "markets/a/revisions", "markets/b/revisions", f"changes?cursor={cursor}"
    for path in (*paths, "markets/b/audits/latest", "overview"):
        assert api.get(f"/v1/{path}").json() == original.get(f"/v1/{path}").json()
    assert price(api, "markets/a") == 2.5
    back_up(settings, tmp_path / "again")
    assert contents(tmp_path / "again") == contents(file)

    audit = audit_market(api, "b", sales_csv(1))
    restore(settings, file)
    assert api.get("/v1/markets/b/audits/latest").json() == audit

    deletion = api.get("/v1/changes").json()["cursor"]
    put_market(api, "gone", EXAMPLE)
    assert api.get(f"/v1/changes?cursor={deletion}").json()["items"][0]["name"] == "gone"
    with pytest.raises(BackupError, match=r"other markets.*: gone\."):
        restore(settings, file)
    later = api.get("/v1/changes").json()["cursor"]
    assert_error(original.get(f"/v1/changes?cursor={later}"), 410, "cursor_expired")


@pytest.mark.slow
def test_no_number_is_given_again_after_a_restore(running, tmp_path, store_settings):
    def replica(name, **settings):
        """On a store restored from the backup."""
        restore(Settings(data_dir=tmp_path / name, **settings), tmp_path / "file")
        return running(Service(tmp_path / name, **settings)).client

    def publish(api):
        return {(name, put_market(api, name, new_problem())["revision"]) for name in ("a", "new")}

    original = running(Service(tmp_path)).client
    put_market(original, "a", EXAMPLE)
    back_up(Settings(data_dir=tmp_path), tmp_path / "file")
    lost = publish(original)
    assert lost == {("a", 2), ("new", 1)}

    api = replica("first", **store_settings)
    assert api.get("/v1/markets/a").headers["etag"] == '"1"'
    first = publish(api)
    assert api.get("/v1/markets/a", headers={"if-none-match": '"2"'}).status_code == 200
    stale = api.put("/v1/markets/a", json=EXAMPLE, headers={"if-match": '"2"'})
    assert_error(stale, 412, "precondition_failed")
    time.sleep(1)  # the numbers follow the clock's seconds
    second = publish(replica("second"))
    assert len(lost | first | second) == 6
    assert max(number for _, number in second) < 2**31


def test_a_restore_that_was_cut_short_can_be_run_again(running, tmp_path, source):
    redis = running(Redis(tmp_path))
    settings = Settings(redis_url=redis.url)
    redis.client.set("spotband:{markets}:revisions:a", "in the way")
    assert "WRONGTYPE" in spotband("restore", source[1], redis_url=redis.url, status=1).stderr
    assert redis.client.hkeys("spotband:{markets}:heads") == [b"b"]
    redis.client.delete("spotband:{markets}:revisions:a")
    restore(settings, source[1])
    back_up(settings, tmp_path / "again")
    assert contents(tmp_path / "again") == contents(source[1])


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "not a file that"),
        (lambda data: b"SQLite format 3\0" + bytes(4000), "not a file that"),
        (lambda data: data.replace(b'_backup":1', b'_backup":2'), "later release"),
        (lambda data: data[:-20], "cut short"),
        (lambda data: data[: data.rindex(b'{"kind":"end"')], "cut short"),
        (lambda data: gzip.compress(data)[:-30], "cut short"),
        (lambda data: data.replace(b"20.0", b"2.0"), "checksum"),
        (lambda data: data + data, "checksum"),
    ],
)
def test_a_damaged_file_is_refused_before_anything_is_written(tmp_path, source, damage, words):
    (tmp_path / "file").write_bytes(damage(source[1].read_bytes()))
    with pytest.raises(BackupError, match=words):
        restore(Settings(data_dir=tmp_path / "store"), tmp_path / "file")
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    "save", [gzip.compress, lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n") + b"\r\n"]
)
def test_a_file_that_was_compressed_or_copied_as_text_restores(tmp_path, source, save):
    (tmp_path / "file").write_bytes(save(source[1].read_bytes()))
    assert restore(Settings(data_dir=tmp_path), tmp_path / "file") == HELD


def test_a_backup_that_cannot_be_right_leaves_the_last_one(running, tmp_path, source):
    file, redis = tmp_path / "file", running(Redis(tmp_path))
    file.write_text("the last one")
    for settings, path, words in [
        (Settings(data_dir=tmp_path), file, "no store at"),
        (Settings(redis_url=redis.url), file, "no markets"),
        (Settings(redis_url=f"redis://127.0.0.1:{free_port()}"), file, "cannot be reached"),
        (Settings(redis_url=redis.url), tmp_path / "no/folder", "Cannot write"),
        (Settings(data_dir=source[1].parent), source[1].parent / "spotband.sqlite3", "itself"),
    ]:
        with pytest.raises(BackupError, match=words):
            back_up(settings, path)
    assert file.read_text() == "the last one"


def test_a_history_of_several_pages_is_saved_whole(tmp_path, source, monkeypatch):
    monkeypatch.setattr("service.backup.taking.PAGE", 2)
    assert back_up(Settings(data_dir=source[1].parent), tmp_path / "file") == HELD
    assert contents(tmp_path / "file") == contents(source[1])


def test_a_store_that_loses_writes_during_a_backup_leaves_no_file(tmp_path, source, monkeypatch):
    settings, problem = Settings(data_dir=tmp_path), SqliteStore.problem
    restore(settings, source[1])

    def after_losing_the_last_write(store, policy_id):
        with closing(sqlite3.connect(settings.sqlite_path, isolation_level=None)) as db:
            db.execute("DELETE FROM heads WHERE name = 'gone'")
        return problem(store, policy_id)

    monkeypatch.setattr(SqliteStore, "problem", after_losing_the_last_write)
    with pytest.raises(BackupError, match="lost writes"):
        back_up(settings, tmp_path / "file")
    assert not [*tmp_path.glob("file"), *tmp_path.glob(".spotband-backup-*")]


def test_what_is_damaged_in_the_store_is_named_and_the_rest_is_saved(tmp_path, source):
    settings = Settings(data_dir=tmp_path)
    restore(settings, source[1])
    with closing(sqlite3.connect(settings.sqlite_path, isolation_level=None)) as db:
        db.execute("UPDATE revisions SET record = 'torn' WHERE name = 'a' AND number = 2")
    summary = back_up(settings, tmp_path / "file")
    assert (summary.revisions, summary.faults) == (4, ["a: a revision before 3 is damaged."])
    assert restore(Settings(data_dir=tmp_path / "new"), tmp_path / "file") == summary

    with closing(sqlite3.connect(settings.sqlite_path, isolation_level=None)) as db:
        db.execute("UPDATE heads SET record = 'torn' WHERE name = 'a'")
        db.execute("DELETE FROM market_problems")
    assert sorted(back_up(settings, tmp_path / "file").faults) == [
        "A market's latest record is damaged.",
        "b: the problem of revision 1 is missing or damaged.",
        "gone: the problem of revision 1 is missing or damaged.",
    ]


def test_an_unreadable_audit_is_refused_before_anything_is_written(tmp_path, source):
    with source[1].open("rb") as file, writing(tmp_path / "file") as writer:
        for entry in entries(file):
            writer.add(
                entry.model_copy(update={"audit": "{}"}) if entry.kind == "market" else entry
            )
    with pytest.raises(BackupError, match="cannot be read"):
        restore(Settings(data_dir=tmp_path / "store"), tmp_path / "file")
    assert not (tmp_path / "store").exists()


@pytest.mark.slow
def test_a_backup_under_writes_is_of_one_instant(running, tmp_path, store_settings, monkeypatch):
    monkeypatch.setattr("service.backup.stores.PAGE", 3)
    monkeypatch.setattr("service.backup.taking.PAGE", 3)
    api, enough = running(Service(tmp_path, **store_settings)).client, Event()

    def one_round():
        for number in range(10):
            put_market(api, f"cell-{number}", new_problem())

    def write():
        while not enough.is_set():
            one_round()

    one_round()
    with ThreadPoolExecutor(1) as thread:
        writing = thread.submit(write)
        try:
            for number in range(10):
                back_up(Settings(data_dir=tmp_path, **store_settings), tmp_path / str(number))
        finally:
            enough.set()
        writing.result()
    for number in range(10):
        copy = Settings(data_dir=tmp_path / f"copy-{number}")
        restore(copy, tmp_path / str(number))
        with closing(sqlite3.connect(copy.sqlite_path)) as db:
            query = "SELECT count(*), max(number) FROM revisions GROUP BY name ORDER BY name"
            counts, latest = zip(*db.execute(query), strict=True)
        # The writer goes round in order, so at any instant the first are at most one ahead.
        assert counts == latest == tuple(sorted(latest, reverse=True))
        assert (len(latest), latest[0] - latest[-1]) in ((10, 0), (10, 1))
