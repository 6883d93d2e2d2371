import numpy as np
import pytest

from solver.records import read_logs
from tests.support.exports import at, read, table, warns

RANDOM = np.random.default_rng(0)
STARTS = RANDOM.integers(1, 90, 1500).cumsum().tolist()
CALLS = list(zip(STARTS, RANDOM.integers(1, 200, 1500).tolist(), strict=True))


@pytest.mark.parametrize(("scale", "said"), [(1e-5, "under a second"), (1000, "over a day")])
def test_a_mean_length_that_is_no_calls_draws_a_warning(scale, said):
    calls = table("start,duration", *[(at(start), scale * length) for start, length in CALLS])
    report = table(
        "time,calls,duration", *[(at(900 * k), 5, 500 * scale + k * scale) for k in range(9)]
    )
    for text in calls, report:
        assert warns(read(text), said, "duration_unit")


@pytest.mark.parametrize("length", ["duration", "Holding time (s)", "ride_duration_sec"])
def test_a_named_end_is_checked_against_a_length_beside_it(length):
    rows = [(at(start), at(start + d), at(start + 9 * d), d) for start, d in CALLS]
    text = table(f"start,ended,billed,{length}", *rows)
    assert warns(read(text, end_column="billed"), "different call lengths", "'billed' was used")
    assert read(text, end_column="ended").warnings == []


def test_a_named_duration_is_checked_against_an_end_beside_it():
    text = table("start,end,a,b", *[(at(s), at(s + d), d / 60, 0.8 * d) for s, d in CALLS])
    assert warns(read(text, duration_column="a"), "different call lengths", "'a' was used")
    assert read(text, duration_column="b").warnings == []


@pytest.mark.parametrize(("step", "cells"), [(60, 1), (900, 1), (3600, 400)])
def test_calls_at_exactly_even_times_draw_a_warning(step, cells):
    rows = [(at(step * (k // cells)), 1 + k % 997) for k in range(20 * cells)]
    log = read(table("time,K3014", *rows), duration_column="K3014")
    assert warns(log, f"every {step // 60} minutes", "mean_duration")


@pytest.mark.parametrize(
    ("header", "kinds", "times_as_long", "warned"),
    [
        ("usage", ["Voice MO", "GPRS"], 1, True),
        ("rec_type", [1, 18], 10, True),
        ("rec_type", [1, 18], 1, False),
        ("call_type", ["MOC", "MTC"], 1, False),
        ("queue", ["a", "b"], 10, False),
    ],
)
@pytest.mark.parametrize("in_blocks", [False, True])
def test_voice_and_data_in_one_file_draw_a_warning(header, kinds, times_as_long, warned, in_blocks):
    second = [number > 1200 if in_blocks else number % 5 == 0 for number in range(len(CALLS))]
    rows = [
        (at(s), d * times_as_long**k, kinds[k]) for (s, d), k in zip(CALLS, second, strict=True)
    ]
    text = table(f"start,duration,{header}", *rows)
    assert warns(read(text), "parts the rows", f"where, as in '{header}={kinds[0]}'") == warned
    assert read(text, where=[f"{header}={kind}" for kind in kinds]).warnings == []
    assert read_logs(text.encode(), header)[str(kinds[1])].warnings == []


def test_a_sales_log_that_is_sent_as_a_call_log_draws_a_warning():
    rows = [(at(start), 2, True, length, False) for start, length in CALLS]
    assert warns(read(table("time,price,accepted,duration,evicted", *rows)), "is a sales log")
