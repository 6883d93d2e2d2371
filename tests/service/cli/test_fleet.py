"""Many cells from the command line: published, changed, backed up and restored."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest

from tests.support.calls import doubled, new_problem, put_market, quote
from tests.support.cases import EXAMPLE
from tests.support.cells import write
from tests.support.commands import spotband
from tests.support.fitted import labelled_fit
from tests.support.servers import Redis, Service, eventually


@pytest.mark.parametrize("source", ["sqlite", pytest.param("redis", marks=pytest.mark.slow)])
def test_a_fleet_moves_to_the_other_store_with_its_history(source, running, tmp_path):
    redis = {"redis_url": running(Redis(tmp_path)).url}
    stores = [{"data_dir": tmp_path / "sqlite"}, redis][:: 1 if source == "sqlite" else -1]
    old = running(Service(tmp_path / "old", **stores[0]))

    def markets(*arguments, server=old):
        return spotband("markets", *arguments, "--format", "json", url=server.url).stdout

    def actions(*flags):
        return [step["action"] for step in json.loads(markets("apply", cells, *flags))["markets"]]

    fitted = labelled_fit(EXAMPLE, "Europe/Rome")
    cells = write(tmp_path / "cells", a=EXAMPLE, b=EXAMPLE, c=EXAMPLE, gone=EXAMPLE)
    assert actions("--note", "First") == ["create"] * 4
    write(cells, a=doubled(EXAMPLE), b=fitted)
    assert actions("--dry-run") == actions("--note", "Früh") == ["update"] * 2 + ["none"] * 2
    markets("rollback", "a")
    markets("delete", "gone")

    def keep_writing():
        for number in count():
            written.append(put_market(old.client, f"busy-{number % 3}", new_problem()))
            if stop.is_set():
                return

    backup, written, stop = tmp_path / "markets.backup", [], Event()
    with ThreadPoolExecutor(1) as thread:
        writer = thread.submit(keep_writing)
        try:
            eventually(lambda: len(written) > 6)
            spotband("backup", backup, **stores[0])
        finally:
            stop.set()
        writer.result()
    assert "6 markets and 1 deleted" in spotband("restore", backup, **stores[1]).stdout
    new = running(Service(tmp_path / "new", **stores[1]))

    def history(name, server):
        return json.loads(markets("show", name, server=server))["revisions"]

    assert [each["note"] for each in history("a", new)] == [
        "Roll back to revision 1",
        "Früh",
        "First",
    ]
    for name in "abc":
        assert markets("show", name, server=new) == markets("show", name)
        quotes = [quote(s.client, f"markets/{name}", at="2026-03-03T18:00:00Z") for s in (old, new)]
        assert quotes[0].raise_for_status().json() == quotes[1].json()
    for name in ("busy-0", "busy-1", "busy-2"):
        restored = history(name, new)
        assert len(restored) >= 2
        assert restored == history(name, old)[-len(restored) :]
    assert quote(new.client, "markets/gone").status_code == 404
    assert put_market(new.client, "gone", doubled(EXAMPLE))["revision"] > 2  # 2 may have been used


def test_a_restore_of_something_else_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("not a backup")
    result = spotband("restore", tmp_path / "notes.txt", data_dir=tmp_path / "data", status=2)
    assert "backup" in result.stderr
