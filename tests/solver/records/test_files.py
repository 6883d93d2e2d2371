import bz2
import gzip
import io
import json
import os
import random
import tarfile
import tracemalloc
from contextlib import suppress
from datetime import datetime, time, timedelta
from zipfile import ZipFile

import pytest

from solver import SolverError, estimate_traffic, read_log
from tests.support.exports import EXPECTED, FOLDER, at, calls, read, refusal, table, warns
from tests.support.files import parquet, workbook, zipped

CALLS = [(5, 90), (700, 1800)]
CSV = table("start,duration", *[(at(start), length) for start, length in CALLS]).encode()
RECORDS = [json.dumps({"call": {"start": at(s)}, "duration": d, "note": None}) for s, d in CALLS]
TIMES = [datetime.fromisoformat(at(start)) for start, _ in CALLS]


def tarred(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("calls.csv")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


SHEET = [["start", "duration"], [TIMES[0], 90], [TIMES[1], timedelta(minutes=30)]]
PACKED = {
    "gzip": gzip.compress(CSV),
    "gzip in two members": gzip.compress(CSV[:30]) + gzip.compress(CSV[30:]),
    "gzip of UTF-16": gzip.compress(CSV.decode().encode("utf-16")),
    "zip from a Mac": zipped(**{"a/calls.csv": CSV, "__MACOSX/a/._calls.csv": b"\0\5\26\7"}),
    "zip with a note": zipped(readme=b"Calls of May", calls=gzip.compress(CSV)),
    "gzip of a zip": gzip.compress(zipped(calls=CSV)),
    "workbook": workbook(calls=SHEET),
    "gzip of a workbook": gzip.compress(workbook(calls=SHEET)),
    "workbook with a cover": workbook(cover=[["May"]], calls=[["Calls"], [], *SHEET]),
    "workbook of dates and times": workbook(
        calls=[
            ["Date", "Time", "Duration"],
            [TIMES[0].date(), TIMES[0].time(), time(0, 1, 30)],
            [TIMES[1].date(), TIMES[1].time(), time(0, 30)],
        ]
    ),
    "Parquet": (PARQUET := parquet(start=TIMES, duration=[90, 1800])),
    "gzip of Parquet": gzip.compress(PARQUET),
    "zip of Parquet": zipped(calls=PARQUET),
    "JSON lines": "\n".join(RECORDS).encode(),
    "JSON lines, marked and zipped": zipped(calls="\r\n\r\n".join(RECORDS).encode("utf-8-sig")),
    "JSON array, an object a line": ("[\n" + ",\n".join(RECORDS) + "\n]").encode(),
    "exports joined end to end": CSV[:38] + CSV[:15] + CSV[38:],
}


@pytest.mark.parametrize("data", PACKED.values(), ids=PACKED)
def test_a_file_is_known_by_its_bytes(data):
    log = read(data)
    assert (calls(log), log.skipped.count) == (CALLS, 0)


@pytest.mark.parametrize("kind", ["gzip", "workbook", "Parquet"])
def test_a_pipe_is_read_like_a_file(kind):
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as pipe:
        pipe.write(PACKED[kind])
    with os.fdopen(reading, "rb") as pipe:
        assert calls(read_log(pipe)) == CALLS


REFUSED = {
    "cut short": gzip.compress(CSV)[:-9],
    "damaged": zipped(calls=CSV)[:-30],
    "Both 'may' and 'june'": zipped(may=CSV, june=CSV),
    "Both 'a' and 'b'": workbook(a=SHEET, b=[["start", "duration (min)"], *SHEET[1:]]),
    "workbook is damaged": zipped(**{"xl/workbook.xml": b"<"}),
    "Parquet file is damaged or cut short": PARQUET[:-20],
    "holds 0 files": zipped(),
    "times over": gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))),
    "bzip2": bz2.compress(CSV),
    "tar archive": tarred(CSV),
    "one object a line": json.dumps(list(map(json.loads, RECORDS)), indent=1).encode(),
}


@pytest.mark.parametrize(("cause", "data"), REFUSED.items(), ids=REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(cause, data):
    assert cause in refusal(data)


def test_what_was_left_unread_is_named():
    assert warns(read(PACKED["zip with a note"]), "Only 'calls' was read", "'readme'")
    (row,) = read("\n".join([*RECORDS, RECORDS[0][:20]])).skipped.rows
    assert (row.line, row.reason) == (3, "the line is not a JSON object")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_rows_and_their_lines_survive_being_read_in_pieces(line_end):
    rows = [(at(second), 1, '"a\nb\nc"' if second % 3 else "") for second in range(30_000)]
    log = read(table("start,duration,note", *rows, ("x", 1, "")).replace("\n", line_end))
    assert calls(log) == [(second, 1) for second in range(30_000)]
    assert [row.line for row in log.skipped.rows] == [1 + 10_000 + 3 * 20_000 + 1]


def peak_megabytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_memory_follows_the_calls_and_not_the_bytes():
    rows = table("", *[(at(second), 1, "x" * 10_000) for second in range(100)])
    data = gzip.compress(b"start,duration,note\n") + gzip.compress(rows.encode()) * 100
    log, peak = peak_megabytes(lambda: read(data))
    assert len(log.starts) == 10_000
    assert peak < 30  # of 100 MB


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "limit"), [(b"0", "1 GB"), (b"\n", "50,000,000 lines")])
def test_a_bomb_is_refused_before_any_of_it_is_kept(unit, limit):
    bomb = gzip.compress(CSV) + gzip.compress(unit * 2**20) * 2000
    message, peak = peak_megabytes(lambda: refusal(bomb))
    assert message.startswith("limit_exceeded")
    assert limit in message
    assert peak < 30


def test_a_zip_or_a_file_that_says_it_is_too_large_is_refused_unread(tmp_path):
    with ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("calls.csv", CSV)
        archive.infolist()[0].file_size = 2**30 + 1
    assert refusal(file.getvalue()).startswith("limit_exceeded")
    with (tmp_path / "sparse.csv").open("w+b") as sparse:
        sparse.truncate(2**30 + 1)
        assert refusal(sparse).startswith("limit_exceeded")


@pytest.mark.parametrize(
    ("unit", "megabytes", "limit"),
    [(b"\r", 3, "50,000,000 lines"), pytest.param(b"0", 1000, "1 GB", marks=pytest.mark.slow)],
)
def test_the_limits_are_for_all_the_members_together(unit, megabytes, limit):
    member = gzip.compress(CSV) + gzip.compress(unit * 2**20) * megabytes
    assert limit in refusal(zipped(**{f"{number}.gz": member for number in range(20)}))


@pytest.mark.slow
def test_blank_lines_are_limited_to_more_than_a_spreadsheet_saves():
    assert calls(read(CSV + b",\n" * 2**20)) == CALLS
    assert "2,000,000 blank lines" in refusal(CSV + b",\n" * 2**21)


def test_a_packed_file_that_packs_much_further_is_refused_before_it_is_opened():
    nothing = gzip.compress(b"") * 500_000
    assert "30 times its size" in refusal(gzip.compress(nothing))


@pytest.mark.slow
def test_the_rows_kept_are_limited():
    data = gzip.compress(b"start,duration\n" + b"1700000000,5\n" * 10_000_001, compresslevel=1)
    assert "10,000,000 rows" in refusal(data)


@pytest.mark.slow
def test_damaged_exports_raise_nothing_but_solver_errors():
    chance = random.Random(0)
    samples = [(data, {}) for data in PACKED.values()]
    samples += [
        ((FOLDER / n).read_bytes(), case.get("options", {})) for n, case in EXPECTED.items()
    ]
    for _ in range(1000):
        sample, options = chance.choice(samples)
        data = bytearray(sample[: chance.choice([300, None])])
        for _ in range(chance.randint(1, 6)):
            data[chance.randrange(len(data))] = chance.choice(b'0019e.,;:-+/" \n\0\xff')
        with suppress(SolverError):
            zone = chance.choice([None, "Europe/Rome"])
            estimate_traffic(read(bytes(data), **{"timezone": zone} | options))
