"""Data in format 1, written here by hand, must open in every release."""

import hashlib
import sqlite3
import subprocess
from contextlib import closing

import redis

from tests.support.calls import doubled, price, put_market
from tests.support.cases import EXAMPLE
from tests.support.servers import SPOTBAND, Service, environment

ID = "6108cacc0c2986847718e6c670cf2653"
MARKET = {"name": "old", "revision": 4, "policy_id": ID, "updated_at": "2026-01-02T03:04:05Z"}


def record(data):
    digest = hashlib.sha256(data.encode()).hexdigest()
    return f'{{"format":1,"sha256":"{digest}","data":{data}}}'.encode()


PROBLEM = record(
    '{"channels":7,"primary_rate":3.0,"service_rate":1.0,"preemption_cost":10.0,"price_step":0.5,'
    '"time_unit":"hour","strategy":"dynamic","preemptive":true,'
    '"demand":{"kind":"linear","max_rate":4.0,"max_price":4.0}}'
)
HEAD = record(
    f'{{"name":"old","revision":4,"policy_id":"{ID}","updated_at":"2026-01-02T03:04:05Z",'
    '"deleted":false}'
)


def write_sqlite(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("""
            CREATE TABLE problems (id TEXT PRIMARY KEY, expires REAL, record BLOB);
            CREATE TABLE solutions (
                id TEXT, version TEXT, expires REAL, record BLOB, PRIMARY KEY (id, version));
            CREATE TABLE market_problems (id TEXT PRIMARY KEY, record BLOB);
            CREATE TABLE heads (change INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE,
                live INTEGER, record BLOB);
            CREATE TABLE revisions (
                name TEXT, number INTEGER, record BLOB, PRIMARY KEY (name, number));
            PRAGMA journal_mode = WAL;
            PRAGMA user_version = 1;""")
        db.execute("INSERT INTO market_problems VALUES (?, ?)", (ID, PROBLEM))
        db.execute("INSERT INTO heads VALUES (9, 'old', 1, ?)", (HEAD,))
        db.execute("INSERT INTO revisions VALUES ('old', 4, ?)", (HEAD,))


def write_redis(url):
    with redis.from_url(url) as db:
        db.hset("spotband:{markets}:problems", ID, PROBLEM)
        db.hset("spotband:{markets}:heads", "old", HEAD)
        db.zadd("spotband:{markets}:names", {"old": 0})
        db.zadd("spotband:{markets}:changes", {"old": 1_767_323_045_000_000})
        db.zadd("spotband:{markets}:revisions:old", {HEAD: 4})


def test_format_1_opens_whole(running, tmp_path, store_settings):
    if store_settings:
        write_redis(store_settings["redis_url"])
    else:
        write_sqlite(tmp_path / "spotband.sqlite3")
    api = running(Service(tmp_path, **store_settings)).client
    assert price(api, "markets/old") == price(api, f"policies/{ID}") == 2.5
    for listing in ("markets", "markets/old/revisions"):
        assert api.get(f"/v1/{listing}").json()["items"] == [
            MARKET | {"note": None, "author": None}
        ]
    assert put_market(api, "old", doubled(EXAMPLE))["revision"] == 5


def test_a_file_from_a_later_release_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "spotband.sqlite3")) as db:
        db.execute("PRAGMA user_version = 2")
    env = environment(data_dir=tmp_path, port=0)
    result = subprocess.run([SPOTBAND, "serve"], env=env, capture_output=True, timeout=60)
    assert (result.returncode, b"later release" in result.stderr) == (2, True)
