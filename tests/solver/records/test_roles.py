import json

import pytest
from pytest import approx

from solver import SolverError, estimate_traffic
from solver.records import read_logs
from tests.support.exports import EXPECTED, FOLDER, NINE, at, calls, read, refusal, table, warns

CALLS = [(7, 95), (131, 20), (402, 311)]
UUID = "0b1f6a52-30e1-4c1f-9a57-00000000000{}"


def rows(row):
    """A row for each of the calls, from its number, start and length."""
    return [row(number, start, length) for number, (start, length) in enumerate(CALLS)]


@pytest.mark.parametrize("name", EXPECTED)
def test_real_layouts_give_their_figures(name):
    case = EXPECTED[name]
    estimate = estimate_traffic(read((FOLDER / name).read_bytes(), **case.get("options", {})))
    assert estimate.calls == case["calls"]
    assert estimate.mean_duration * 3600 == approx(case["mean_seconds"], abs=1e-3)
    if "arrivals_an_hour" in case:
        assert estimate.arrival_rate == approx(case["arrivals_an_hour"], abs=1e-4)
    if "hours_of_week" in case:
        assert sum(mean is not None for mean in estimate.weekly_load.mean) == case["hours_of_week"]
    if "busiest_local_hour" in case:
        assert estimate.daily_factors[case["busiest_local_hour"]] == max(estimate.daily_factors)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "asks_for" in EXPECTED[name]])
def test_without_its_options_a_layout_is_right_or_asks_for_them(name):
    case = EXPECTED[name]
    try:
        log = read((FOLDER / name).read_bytes())
        estimate = estimate_traffic(log)
        right = estimate.mean_duration * 3600 == approx(case["mean_seconds"], abs=1e-3)
        right &= estimate.arrival_rate == approx(
            case.get("arrivals_an_hour", estimate.arrival_rate), abs=1e-3
        )
        said = " ".join(log.warnings)
    except SolverError as error:
        right, said = False, error.message
    assert right or case["asks_for"] in said


def asterisk(start, length):
    times = at(start), at(start + 3), at(start + length)
    return "SIP/a-1", "SIP/b-2", "Dial", "x", *times, length, length - 3, "ANSWERED", "BILLING"


def freeswitch(n, start, length):
    times = at(start), at(start + 3), at(start + length)
    tail = "NORMAL_CLEARING", UUID.format(n), "", "", "PCMU", "PCMU"
    return "Desk", 201, 700, "default", *times, length, length - 3, *tail


LAYOUTS = {
    "Asterisk, 16 columns": ("", lambda n, s, d: ("", 201, 700, "in", "Desk", *asterisk(s, d))),
    "Asterisk, cdr_custom": (
        "",
        lambda n, s, d: ("Desk", 201, 700, "in", *asterisk(s, d), "", f"{NINE + s:.0f}.{n}", "", n),
    ),
    "Asterisk, cdr table": (
        "",
        lambda n, s, d: (at(s), "Desk", 201, 700, "in", *asterisk(s, d)[:4], d, 1, "BUSY", 3, ""),
    ),
    "Asterisk, answer beside calldate": (
        "calldate,answer,duration,billsec",
        lambda n, s, d: (at(s), at(s + 3), d, d - 3),
    ),
    "FreeSWITCH": ("", freeswitch),
    "FreeSWITCH, stamps and epochs": (
        "start_epoch,start_stamp,end_epoch,end_stamp",
        lambda n, s, d: (int(NINE + s - 7200), at(s), int(NINE + s + d - 7200), at(s + d)),
    ),
    "Kamailio, acc_cdrs": (
        "id,start_time,end_time,duration",
        lambda n, s, d: (n, at(s), at(s + d), f"{d}.000"),
    ),
    "3GPP, circuit switched": (
        "seizureTime,answerTime,releaseTime,callReference",
        lambda n, s, d: (at(s), at(s + 3), at(s + d), n),
    ),
    "RADIUS, stops only": (
        "Event-Timestamp,Acct-Session-Id,Acct-Session-Time",
        lambda n, s, d: (at(s + d), n, d),
    ),
    "Wi-Fi associations": (
        "Association Time,Disassociation Time",
        lambda n, s, d: (at(s), at(s + d)),
    ),
    "an end and a duration": ("end_time,duration", lambda n, s, d: (at(s + d), d)),
    "a length named like a time": (
        "created,Start Date,Call Time",
        lambda n, s, d: (at(999), at(s), f"0:{d // 60:02}:{d % 60:02}"),
    ),
    "an hour named like a time": ("date,time,duration", lambda n, s, d: (at(s), 9, d)),
    "a flag named like an end": ("start,ended,duration", lambda n, s, d: (at(s), "true", d)),
    "a code named like an end": ("start,release,duration", lambda n, s, d: (at(s), 16, d)),
    "a count of dial attempts": ("start,duration,attempts", lambda n, s, d: (at(s), d, n + 1)),
    "outcomes that sound like events": (
        "call_id,timestamp,status,duration",
        lambda n, s, d: (n, at(s), ["connected", "ended"][n % 2], d),
    ),
    "a column for each part of the time": (
        "Year,Month,Day,Hour,Minute,Second,Seconds",
        lambda n, s, d: (at(s, "%Y,%b,%d,%-H,%-M,%-S"), d),
    ),
    "a warehouse's partitions": (
        "year,month,day,hour,minute,start,duration",
        lambda n, s, d: (at(0, "%Y,%m,%d,%H,%M"), at(s), d),
    ),
    "no header, a length": ("", lambda n, s, d: ("x", at(s), d)),
    "no header, Unix times": ("", lambda n, s, d: (int(NINE + s), d)),
    "no header, an end": ("", lambda n, s, d: (at(s + d), "x", at(s))),
    "no header, a date": ("", lambda n, s, d: (at(s, "%F"), at(s, "%T"), d)),
    "no header, many times": ("", lambda n, s, d: (201, at(s), at(s + 3), at(s + d), d - 3, d)),
}


@pytest.mark.parametrize(("header", "row"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_right_columns_are_found(header, row):
    log = read(table(header, *rows(row)))
    assert (calls(log), log.skipped.count) == (CALLS, 0)


@pytest.mark.parametrize(
    ("header", "row", "option"),
    [
        ("", lambda n, s, d: (at(s), 200 + n, d), "duration_column"),
        ("", lambda n, s, d: (at(s), at(s + 900), d), "start_column"),
        ("stamp,call_time,duration", lambda n, s, d: (at(s), d + 4, d), "start_column"),
        ("logged,end,duration", lambda n, s, d: (at(s), at(s + d + 9), d), "start_column"),
        ("setup,connect,duration", lambda n, s, d: (at(s), at(s + 3), d), "start_column"),
        ("time,event", lambda n, s, d: (at(s), ["start", "stop"][n % 2]), "call_column"),
    ],
)
def test_columns_in_doubt_are_asked_for(header, row, option):
    assert option in refusal(table(header, *rows(row)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start,stop time", lambda n, s, d: (at(s), f"0:{d // 60:02}:{d % 60:02}")),
        ("date,charging time,duration", lambda n, s, d: (at(s, "%F"), f"{n + 2}:10:00", d)),
    ],
)
def test_a_time_of_day_that_may_be_a_length_draws_a_warning(header, row):
    assert warns(read(table(header, *rows(row))), "If it holds lengths")


def test_columns_taken_by_their_values_are_reported_by_number():
    log = read(table("", *rows(lambda n, s, d: ("x", at(s), d))))
    assert log.columns == {"start": "2", "duration": "3"}
    assert warns(log, "no header", "column 2 as the start")


@pytest.mark.parametrize("header", ["", "Title\n\nKiedy,Kto,Ile"])
def test_columns_may_be_given_by_number(header):
    text = table(header, *rows(lambda n, s, d: (at(s), 1, d)))
    log = read(text, start_column="1", duration_column="3", where="2=1")
    assert (calls(log), log.skipped.count) == (CALLS, 0)
    assert "correct duration_column" in refusal(text, start_column="1", duration_column="4")


def test_seconds_from_an_origin_outrank_a_time_under_an_unknown_name():
    log = read(table("start,end date,saved", *[(k * 50, k * 50 + 7, at(k)) for k in range(6)]))
    assert (log.starts[-1], log.durations[-1]) == (250, 7)


def test_a_header_outranks_a_number():
    text = table("start,3,other", *rows(lambda n, s, d: (at(s), d, 1)))
    assert calls(read(text, duration_column="3")) == CALLS


def test_twin_fields_of_one_record_are_no_rivals():
    def record(n, start, length):
        times = {"start_time": NINE + start, "start_time_ms": int(NINE + start) * 1000}
        lengths = {"call_length": length, "call_length_ms": length * 1000}
        return json.dumps(times | lengths | {"srcList": [{"time": 1}]})

    assert calls(read("\n".join(rows(record)))) == CALLS


def test_a_duration_outranks_rounded_times_only_if_it_agrees_with_them():
    def log(share):
        minutes = "%F %R"
        row = lambda n, s, d: (at(s, minutes), at(s + 10 * d, minutes), 10 * d * share)  # noqa: E731
        return read(table("start,end,duration", *rows(row)))

    assert log(1).durations.tolist() == [950, 200, 3110]
    assert log(0.5).durations.tolist() == [900, 180, 3120]
    assert warns(log(0.5), "different call lengths")


@pytest.mark.parametrize("form", ["%F %T", "%F %R"])
@pytest.mark.parametrize(("scale", "wrong"), [(1, False), (1000, True), (1 / 60, True)])
def test_a_duration_in_an_unstated_unit_is_shown_up_by_an_end_date(form, scale, wrong):
    row = lambda n, s, d: (at(s, form), at(s + d, form), d * scale)  # noqa: E731
    log = read(table("Date,End Date,Duration", *rows(row)))
    assert warns(log, "different call lengths", "'Duration' was used") == wrong


def test_rounded_times_may_have_their_dates_apart():
    rows = [(at(s, "%F,%R"), at(s + 999 * d, "%F,%R"), 999 * d) for s, d in CALLS]
    log = read(table("Start date,Start time,End date,End time,Duration", *rows))
    assert (log.durations.tolist(), log.warnings) == ([999 * d for _, d in CALLS], [])


def test_unanswered_calls_are_said_to_be_counted():
    master = (FOLDER / "asterisk-master.csv").read_bytes()
    assert warns(read(master), "4 of 16 calls were unanswered", "are counted")
    answered = read(master, where="disposition=ANSWERED")
    assert len(answered.starts) == 12
    assert warns(answered, "no unanswered calls are counted")


def test_a_zero_among_unix_times_is_no_start():
    log = read((FOLDER / "cucm-cdr.csv").read_bytes(), start_column="dateTimeConnect")
    assert (len(log.starts), log.skipped.count, log.starts[0]) == (12, 4, 1747213240)


CELLS = table(
    "Cell ID,kind,start,duration",
    ("A", "voice", at(0), 1),
    ("B", "voice", at(1), 2),
    ("A", "data", at(2), 3),
    ("C", "voice", at(3), "x"),
    ("A", "voice", at(4), "x"),
)


@pytest.mark.parametrize(
    ("where", "lengths", "several"),
    [
        (None, [1, 2, 3], True),
        ("cell_id=A", [1, 3], False),
        (["Cell ID = A", "Cell ID=B"], [1, 2, 3], False),
        (["cell id=a", "kind=Voice"], [1], False),
        ("kind=voice", [1, 2], True),
    ],
)
def test_where_picks_rows_and_several_cells_draw_a_warning(where, lengths, several):
    log = read(CELLS, where=where)
    assert (log.durations.tolist(), warns(log, "several cells", "where")) == (lengths, several)


def test_a_where_that_picks_nothing_shows_what_there_is():
    assert "which holds 'A', 'B', 'C'" in refusal(CELLS, where="cell_id=D")
    assert "no column 'tower': correct where" in refusal(CELLS, where="tower=A")


def test_a_log_is_split_by_a_column_and_each_part_stands_alone():
    logs = read_logs(CELLS.encode(), "cell_id")
    assert (calls(logs["A"]), calls(logs["B"])) == ([(0, 1), (2, 3)], [(1, 2)])
    assert [row.line for row in logs["A"].skipped.rows] == [6]
    assert logs["B"].warnings == []
    assert "Line 5" in logs["C"].message
