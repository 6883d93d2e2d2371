from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from solver import LogOptions, SolverError, read_log
from solver.records.counter_calls import with_calls
from solver.records.stretches import (
    call_count,
    in_zone,
    mean_call_seconds,
    stretch_warnings,
    stretches_of,
)
from tests.support.traffic import MONDAY, ZONE, draw_calls, log_of, office

QUARTER = 900


def counted(starts, ends, edges):
    """Each period's attempts and Erlangs, by brute force."""
    busy = np.minimum(ends, edges[1:, None]) - np.maximum(starts, edges[:-1, None])
    return np.histogram(starts, edges)[0], busy.clip(0).sum(axis=1) / np.diff(edges)


def report(attempts, erlangs, seconds=QUARTER, missing=(), first="2026-03-02", **options):
    """On the local clock. With no attempts, a report of load alone."""
    times = np.datetime64(first, "s") + seconds * np.arange(len(erlangs))
    columns = [times, erlangs] if attempts is None else [times, erlangs, attempts]
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    header = "time,Erlangs" if attempts is None else "time,Erlangs,attempts"
    text = "\n".join([header, *np.delete(rows, list(missing))])
    return read_log(text.encode(), LogOptions(**{"timezone": ZONE} | options))


def a_week(rate, mean_hours):
    starts, lengths = draw_calls(rate, 1, mean_hours=mean_hours, shape=office)
    edges = MONDAY + QUARTER * np.arange(673.0)
    return edges, *counted(MONDAY + 3600 * starts, MONDAY + 3600 * (starts + lengths), edges)


def recounted(log, edges):
    return counted(log.starts, log.starts + log.durations, edges)


def test_a_log_of_calls_is_left_as_it_is():
    log = log_of(*draw_calls(1, 1))
    assert with_calls(log) is log


@pytest.mark.parametrize(("rate", "mean_hours"), [(200, 0.05), (20, 1), (8, 7)])
def test_made_up_calls_agree_with_the_counters(rate, mean_hours):
    edges, attempts, erlangs = a_week(rate, mean_hours)
    log = with_calls(report(attempts, erlangs))
    our_attempts, our_erlangs = recounted(log, edges)
    assert (our_attempts[1:] == attempts[1:]).all()
    assert our_erlangs.mean() == approx(erlangs.mean(), rel=0.04)
    assert np.corrcoef(our_erlangs, erlangs)[0, 1] > 0.98
    assert (np.diff(log.starts) >= 0).all()
    assert (log.utc_offsets == 3600).all()


def test_load_alone_is_followed_too():
    edges, _, erlangs = a_week(8, 7)
    log = with_calls(report(None, erlangs, mean_duration=7 * 3600))
    assert np.abs(recounted(log, edges)[1] - erlangs).mean() < 0.05 * erlangs.mean()
    assert call_count(log) == approx(erlangs.sum() * QUARTER / (7 * 3600))
    assert mean_call_seconds(log) == approx(7 * 3600)
    assert "mean_duration alone" in log.warnings[-1]


def test_the_same_report_gives_the_same_calls_and_says_once_that_they_are_made_up():
    _, attempts, erlangs = a_week(20, 1)
    one, other = (with_calls(report(attempts, erlangs)) for _ in range(2))
    assert np.array_equal([one.starts, one.durations], [other.starts, other.durations])
    assert one.counters is not None
    assert sum("made up" in each and "rougher" in each for each in with_calls(one).warnings) == 1


def test_an_idle_period_stays_idle():
    erlangs, edges = np.tile([30.0, 0, 0, 0], 25), MONDAY + QUARTER * np.arange(101.0)
    for log in report([40, 0, 0, 3] * 25, erlangs), report(None, erlangs, mean_duration=600):
        assert recounted(with_calls(log), edges)[1][erlangs == 0].max() < 0.01


def test_every_missing_period_is_a_gap_after_which_the_cell_is_as_full():
    missing = np.arange(10, 660, 13)
    log = with_calls(report([2] * 672, [40.0] * 672, missing=missing))
    stretches = stretches_of(log, 3600)
    begins, settled, ends = np.array(stretches).T
    assert ends[:-1] == approx(MONDAY + QUARTER * missing, abs=0.01)
    assert begins[1:] == approx(MONDAY + QUARTER * (missing + 1), abs=0.01)
    assert (settled - begins)[1:] == approx(QUARTER)
    erlangs = recounted(log, MONDAY + QUARTER * np.arange(673.0))[1]
    assert erlangs[missing + 1].mean() == approx(40, abs=1)
    assert (call_count(log), mean_call_seconds(log)) == (2 * 622, approx(5 * 3600))
    [warning] = [each for each in stretch_warnings(log, stretches, 60) if "gap" in each]
    assert "12.5 hours" in warning


@pytest.mark.parametrize("hours", [8, 30])
def test_a_long_gap_is_not_also_taken_for_a_silence(hours):
    missing = range(300, 300 + 4 * hours)
    log = with_calls(report([20] * 1344, [2.0] * 1344, missing=missing))
    before, after = stretches_of(log, 60)
    assert after.begin - before.end == 3600 * hours
    assert len(list(stretch_warnings(log, [before, after], 60))) == 1


def test_idle_periods_around_the_only_calls_are_no_stretches():
    attempts = np.repeat([0, 20, 0], 50)
    log = with_calls(report(attempts, attempts / 100, missing=[20, 120]))
    [stretch] = stretches_of(log, 60)
    assert (stretch.begin, stretch.end) == approx(log.starts[[0, -1]], abs=0.01)


@pytest.mark.parametrize("skipped_hour", [[26], []], ids=["left out", "filled with zeros"])
def test_a_bare_clock_that_goes_forward_leaves_no_gap(skipped_hour):
    attempts = np.where(np.arange(72) == 26, 0, 20)
    bare = report(attempts, attempts / 10, 3600, skipped_hour, "2026-03-28", timezone=None)
    log = with_calls(in_zone(bare, ZONE))
    assert len(stretches_of(log, 60)) == 1
    assert (call_count(log), log.log_timezone) == (71 * 20, ZONE)


def test_a_period_that_ends_after_the_skipped_hour_is_not_too_long():
    times = [f"2026-03-29 {hour:02}:00" for hour in (0, 1, 3, 4, 5)]
    rows = [f"{start},{end},20,2.5" for start, end in pairwise(times)]
    bare = read_log("\n".join(["start,end,attempts,Erlangs", *rows]).encode())
    counters = with_calls(in_zone(bare, ZONE)).counters
    assert (counters.lengths.tolist(), counters.busy_seconds.tolist()) == ([3600] * 4, [9000] * 4)


@pytest.mark.parametrize(
    ("attempts", "erlangs", "seconds", "code", "words"),
    [
        (10, 1, 7200, "invalid_log", "periods of 2 hours, which hide the peaks"),
        (10**8, 1, 900, "limit_exceeded", "10,000,000 calls"),
        (10, 10**6, 900, "limit_exceeded", "20,000 Erlangs"),
        (0, 0, 900, "invalid_log", "no calls or no traffic"),
    ],
)
def test_reports_that_cannot_be_made_into_calls(attempts, erlangs, seconds, code, words):
    log = report([attempts] * 48, [erlangs] * 48, seconds)
    with pytest.raises(SolverError, match=words) as refusal:
        with_calls(log)
    assert refusal.value.code == code
