import io
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import uuid4
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from solver import LogOptions, read_logs, read_sales
from tests.support.exports import NINE, at, calls, read, refusal, warns
from tests.support.files import parquet

CALLS = [(5, 1.234), (700, 1800)]
TIMES = [datetime.fromisoformat(at(start)) for start, _ in CALLS]
INSTANTS = [time.replace(tzinfo=UTC) for time in TIMES]
SECONDS = [seconds for _, seconds in CALLS]
LENGTHS = [timedelta(seconds=seconds) for seconds in SECONDS]

STARTS = {
    **{unit: pa.array(TIMES, pa.timestamp(unit)) for unit in ("s", "ms", "us", "ns")},
    "UTC": pa.array(INSTANTS, pa.timestamp("us", "UTC")),
    "a zone": pa.array(INSTANTS, pa.timestamp("ns", "Asia/Kolkata")),
    "an offset": pa.array(INSTANTS, pa.timestamp("ms", "-03:30")),
    "text": pa.array(map(str, TIMES), pa.large_string()),
    "categories": pa.array(map(str, TIMES)).dictionary_encode(),
    "bytes": [str(time).encode() for time in TIMES],
    "Unix seconds": [int(NINE) + start for start, _ in CALLS],
    "Unix milliseconds as floats": [1000 * (NINE + start) for start, _ in CALLS],
}
DURATIONS = {
    **{unit: pa.array(LENGTHS, pa.duration(unit)) for unit in ("ms", "us", "ns")},
    **{str(kind): pa.array(SECONDS, kind) for kind in (pa.float32(), pa.float64())},
    **{
        f"{scale} decimals": pa.array([Decimal(str(s)) for s in SECONDS], pa.decimal128(20, scale))
        for scale in (3, 9)
    },
    "a time of day": [(datetime.min + length).time() for length in LENGTHS],
}


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_starts_of_any_type(start):
    assert calls(read(parquet(start=start, duration=SECONDS))) == CALLS


@pytest.mark.parametrize("duration", DURATIONS.values(), ids=DURATIONS)
def test_lengths_of_any_type_whatever_mark_the_texts_use(duration):
    assert calls(read(parquet(start=TIMES, duration=duration), decimal_mark="comma")) == CALLS


def test_a_typed_length_keeps_its_own_unit():
    assert calls(read(parquet(start=TIMES, duration_ms=LENGTHS), duration_unit="hour")) == CALLS


def test_an_sql_interval():
    data = Path(__file__).with_name("duckdb-interval.parquet").read_bytes()  # 1 day 90.5 seconds
    assert calls(read(data)) == [(5, 86_490.5)]


def test_only_a_time_without_a_zone_is_placed_by_the_option():
    def first_start(start, **options):
        log = read(parquet(options, start=start, duration=SECONDS), timezone="Europe/Rome")
        return calls(log)[0][0], warns(log, "INT96", "log_timezone")

    assert first_start(TIMES) == (5 - 7200, False)
    assert first_start(INSTANTS) == (5, False)
    assert first_start(INSTANTS, use_deprecated_int96_timestamps=True) == (5 - 7200, True)


def test_a_zone_gives_the_local_hours_across_a_change_of_clocks():
    starts = [datetime(2025, 10, 26, hour, 30, tzinfo=UTC) for hour in (0, 1)]
    local = pa.array(starts, pa.timestamp("us", "Europe/Rome"))
    log = read(parquet(start=local, duration=SECONDS))
    assert log.starts.tolist() == [start.timestamp() for start in starts]
    rome = [start.astimezone(ZoneInfo("Europe/Rome")).utcoffset().seconds for start in starts]
    assert log.utc_offsets.tolist() == rome == [7200, 3600]


def test_structs_are_opened_and_odd_columns_do_no_harm():
    data = parquet(
        tags=[["a"], []],
        call=[{"start": time, "legs": [1], "cell": 7.0} for time in TIMES],
        duration=SECONDS,
        key=pa.array([uuid4().bytes, None], pa.uuid()),
        blob=[b"\xff", None],
        nothing=[None, None],
        day=[time.date() for time in TIMES],
    )
    logs = read_logs(data, "call.cell", LogOptions(start_column="call.start"))
    assert calls(logs["7"]) == CALLS


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "zstd", "row_group_size": 700, "data_page_size": 100},
        {"compression": "gzip", "data_page_version": "2.0", "write_page_checksum": True},
        {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}},
        {"dictionary_pagesize_limit": 100, "write_batch_size": 50},
    ],
    ids=str,
)
def test_rows_keep_their_numbers_however_they_are_stored(options):
    lengths = [None if row == 1500 else 60 for row in range(1, 2001)]
    notes = [f"note {row}" for row in range(2000)]
    log = read(
        parquet(options, start=int(NINE) + 7 * np.arange(2000), duration=lengths, note=notes)
    )
    assert calls(log) == [(7 * row, 60) for row in range(2000) if row != 1499]
    assert [row.line for row in log.skipped.rows] == [1500]


def test_a_file_with_no_rows_says_so():
    empty = parquet(start=pa.array([], pa.string()), duration=pa.array([], pa.int64()))
    assert "no calls" in refusal(empty)


def test_a_counter_report():
    times = [TIMES[0].replace(second=0) + timedelta(minutes=15 * n) for n in range(8)]
    report = read(parquet(time=times, attempts=range(10, 18), erlangs=[Decimal("1.250")] * 8))
    assert report.counters.calls.tolist() == list(range(10, 18))
    assert report.counters.busy_seconds.tolist() == [1125] * 8


def test_a_sales_log_with_truths_and_nulls():
    sales = read_sales(
        parquet(
            time=[*TIMES, TIMES[1] + timedelta(seconds=1)],
            price=[2.5, 3.0, float("nan")],
            accepted=[True, False, False],
            duration=[timedelta(seconds=41), None, None],
            evicted=[True, None, None],
        )
    )
    np.testing.assert_equal(
        [sales.prices, sales.durations], [[2.5, 3, np.nan], [41, np.nan, np.nan]]
    )
    assert sales.accepted.tolist() == sales.evicted.tolist() == [True, False, False]
    assert sales.skipped.count == 0


def one_text_in_every_row(rows, size):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * size])


def with_a_false_footer(data):
    """The pages of `data` under the footer of a small file of the same shape."""
    small = parquet({"use_dictionary": False}, note=["x"])
    footer = small[-8 - int.from_bytes(small[-8:-4], "little") :]
    assert pq.ParquetFile(io.BytesIO(data + footer)).metadata.row_group(0).total_byte_size < 100
    return data + footer


def huge_page():
    return parquet({"compression": "zstd", "use_dictionary": False}, note=["x" * 9 * 10**7])


BOMBS = {
    "a dictionary": lambda: parquet(note=one_text_in_every_row(10**5, 10**6)),
    "a dictionary, unmarked": lambda: parquet(
        {"store_schema": False}, note=one_text_in_every_row(10**5, 10**6)
    ),
    "shared prefixes": lambda: parquet(
        {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY", "compression": "zstd"},
        note=["x" * 10**4] * 20_000,
    ),
    "nulls": lambda: parquet(start=pa.nulls(12 * 10**6, pa.int64())),
    "a page that the footer hides": lambda: with_a_false_footer(huge_page()),
}


@pytest.mark.slow
@pytest.mark.parametrize("bomb", BOMBS.values(), ids=BOMBS)
def test_a_small_file_cannot_unpack_to_a_huge_one(bomb, tmp_path):
    (path := tmp_path / "bomb.parquet").write_bytes(bomb())
    assert path.stat().st_size < 80_000
    script = (
        "import sys, pyarrow, solver\n"
        "try: solver.read_log(open(sys.argv[1], 'rb'))\n"
        "except solver.SolverError as e: print(pyarrow.default_memory_pool().max_memory(), e)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    peak, message = printed.split(maxsplit=1)
    assert "1,000 times its size" in message
    assert int(peak) < 150 * 2**20


def test_pyarrow_and_numba_are_loaded_only_when_needed():
    script = (
        "import sys, solver, solver.records.counter_calls;"
        "solver.read_log(b'start,duration\\n1700000000,5');"
        "sys.exit(bool({'pyarrow', 'numba', 'openpyxl'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
