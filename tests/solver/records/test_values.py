import io
import random
from contextlib import suppress

import numpy as np
import pytest

from solver import estimate_traffic, read_log
from solver.errors import SolverError
from tests.support.exports import NINE, at, calls, read, refusal, table, unix

# Two calls; the second crosses midnight.
STARTS = [unix("2024-03-15 09:30"), unix("2024-03-15 23:59")]
DURATIONS = [90, 1800]
CLEAN = "start,duration\n2024-03-15 09:30:00,90\n2024-03-15 23:59:00,1800\n"
FRENCH = CLEAN.replace("start,duration", "Début,Durée")

SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": FRENCH.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": FRENCH.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "quotes": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "title": "sep=,\nCalls; March\nStart,2024-03-01,End,2024-03-31\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "unsorted": "duration,start\n1800,2024-03-15 23:59\n90,2024-03-15 09:30",
    "header sorted in": "2024-03-15 09:30,90\nstart,duration\n2024-03-15 23:59,1800",
    "notes": 'note,start,duration\n"a,\nb",2024-03-15 09:30,90\n"c" d,2024-03-15 23:59,1800',
    "decimal commas": "Start;Duration (min)\n15.03.2024 09:30;1,5\n15.03.2024 23:59;30,0",
    "row of units": "start,duration\n,min\n2024-03-15 09:30,1.5\n2024-03-15 23:59,30",
    "spreadsheet dates": "date,time,duration\n45366,09:30,90\n45366,23:59,1800",
    "thousands": "start;duration\n2024-03-15 09:30;90,0\n2024-03-15 23:59;1.800",
    "ends": "start,end\n2024-03-15T09:30Z,2024-03-15T09:31:30Z\n2024-03-15T23:59Z,1710548940",
    "date column": "Date,Start,End\n03/15/2024,9:30 AM,9:31:30 AM\n03/15/2024,11:59 PM,12:29 AM",
    "two date columns": "Start date,Start time,End date,End time\n"
    "2024-03-15,09:30,2024-03-15,09:31:30\n2024-03-15 00:00,23:59,2024-03-16,00:29",
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_a_log_reads_the_same_however_it_is_saved(data):
    log = read(data)
    assert (log.starts.tolist(), log.durations.tolist()) == (STARTS, DURATIONS)
    assert (log.skipped.count, log.warnings) == (0, [])


@pytest.mark.parametrize(
    "header",
    [
        " START , Duration ",
        "call_start_time,call_duration_s",
        "startedAt,holdingTime",
        "Arrival time (local),Length [hh:mm:ss]",
        "timestamp,Seconds",
        "calldate,billsec",
    ],
)
def test_the_usual_column_names_are_known(header):
    assert read(CLEAN.replace("start,duration", header)).durations.tolist() == DURATIONS


def test_options_name_columns_in_any_code_page():
    data = CLEAN.replace("start,duration", "Начало,Длина").encode("cp1251")
    assert read(data, start_column="начало", duration_column="Длина").starts.tolist() == STARTS


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15T21:30:00.000",
        "2024-03-15T22:30:00+01:00",
        "2024-03-15 16:00 -0530",
        "2024-03-15 21:30:00 UTC",
        "2024/3/15 21:30",
        "20240315213000",
        "20240315T213000Z",
        "15/03/24 21:30",
        "15.3.2024 21.30.00",
        "3/15/2024 9:30 PM",
        "15-Mar-24 21:30",
        "March 15th, 2024 at 9:30 p.m.",
        "Fri, 15 Mar 2024 21:30:00 GMT",
        "1710538200",
        "1710538200000",
        "1.7105382e9",
        "2024:03:15:21:30:00",
        "2024:03:15 21:30:00",
        "202403152130",
        "20240315213000000",
        "15/Mar/2024:22:30:00 +0100",
        "Fri Mar 15 21:30:00 2024",
        "Mar 15 2024 21:30:00 UTC",
        "*21:30:00.000 UTC Fri Mar 15 2024",
        "2024年3月15日 21:30",
    ],
)
def test_times_are_read_in_their_usual_forms(text):
    assert read(f"start;duration\n{text};1").starts[0] == unix("2024-03-15 21:30")


@pytest.mark.parametrize(
    ("header", "text"),
    [
        *[("duration", text) for text in ["5400", "1:30:00", "5 400,0", "1h 30m", "PT1.5H"]],
        ("duration", "0 days 01:30:00"),
        ("duration", "0-01:30:00"),
        ("Duration (min)", "90"),
        ("duration_ms", "5400000"),
        ("Hours", "1.5"),
        ("Duration (h:mm)", "1:30"),
        ("Duration (mm:ss)", "90:00"),
    ],
)
def test_lengths_are_seconds_unless_they_or_their_header_say_otherwise(header, text):
    assert read(f"start;{header}\n1710538200;{text}").durations[0] == 5400


def test_one_telling_date_settles_the_order_of_all():
    log = read("start,duration\n03/04/2024 10:00,1\n03/13/2024 10:00,1")
    assert log.starts[0] == unix("2024-03-04 10:00")


@pytest.mark.parametrize(
    ("text", "quoted", "options", "start", "duration"),
    [
        ("01/02/2024 10:00;5", "01/02/2024", {"date_order": "day_first"}, "2024-02-01 10:00", 5),
        ("01/02/2024 10:00;5", "01/02/2024", {"date_order": "month_first"}, "2024-01-02 10:00", 5),
        ("2024-01-02 10:00;5:30", "5:30", {"duration_unit": "hour"}, "2024-01-02 10:00", 19_800),
        ("2024-01-02 10:00;5:30", "5:30", {"duration_unit": "minute"}, "2024-01-02 10:00", 330),
        ("2024-01-02 10:00;1,250", "1,250", {"decimal_mark": "comma"}, "2024-01-02 10:00", 1.25),
        ("2024-01-02 10:00;1,250", "1,250", {"decimal_mark": "point"}, "2024-01-02 10:00", 1250),
        ("45292.25;5", "45292.25", {"timestamp_unit": "day"}, "2024-01-01 06:00", 5),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(text, quoted, options, start, duration):
    text = "start;duration\n" + text
    message = refusal(text).lower()
    assert all(part in message for part in ["ambiguous_log", "line 2", quoted, *options])
    log = read(text, **options)
    assert (log.starts[0], log.durations[0]) == (unix(start), duration)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("start,duration\n13/01/2024 10:00,1\n01/14/2024 10:00,1", "date_order"),
        ("start,duration\n2024-01-13 10:00Z,1\n2024-01-13 11:00,1", "timezone"),
        ("start,start time,duration\n1710538200,1710538201,1", "start_column"),
    ],
)
def test_a_log_that_contradicts_itself_is_ambiguous(text, option):
    message = refusal(text)
    assert message.startswith("ambiguous_log")
    assert option in message


def test_an_end_outranks_a_duration_and_a_difference_is_reported():
    text = "start,end,duration\n1710538200,1710538320,2"
    assert read(text).durations[0] == 120
    assert "duration_column" in read(text).warnings[0]
    assert read(text, duration_column="duration").durations[0] == 2
    assert read(text.replace(",2", ",120")).warnings == []


def test_a_doubt_about_spreadsheet_dates_quotes_the_first_line_however_calls_are_joined():
    rows = "".join(f"c{n // 2},{45366 + n // 2 / 100},60\n" for n in range(400))
    assert "Line 2: the start 45366 " in refusal(f"call_id,start,duration\n{rows}")


def test_small_numbers_are_seconds_with_a_warning():
    log = read("start,duration\n0,1\n12.5,1")
    assert log.starts.tolist() == [0, 12.5]
    assert "timestamp_unit" in log.warnings[0]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        *[
            (f"2024-03-15 10:00,{text}", "not a length")
            for text in ["NaN", "inf", "1\0", "0:61:00"]
        ],
        ("2024-03-15 10:00,1e999", "longer than a year"),
        ("2024-03-15 10:00,-5", "negative"),
        ("2024-03-15 10:00", "duration is empty"),
        ("2024-03-15 10:00,12,5", "3 cells"),
        ("2024-02-30 10:00,5", "calendar"),
        ("2024-03-15 25:00,5", "clock"),
        ("9999-12-31 23:59,5", "years"),
        ("2024-03-15,5", "no time of day"),
        ("10:00,5", "date_column"),
        ("2024-03-15 10:00 PST,5", "timezone"),
        ("1.71054E+12,5", "digits"),
        ("2054-03-15 10:00,5", "away from the rest"),
        ("0,5", "away from the rest"),
        pytest.param("9" * 200_000 + ",5", "longer than", id="huge field"),
    ],
)
def test_an_unusable_row_is_reported_and_the_rest_are_read(row, reason):
    log = read(CLEAN + row + "\n2024-03-16 10:00,1\n2024-03-16 11:00,1")
    assert (len(log.starts), log.skipped.count, log.skipped.rows[0].line) == (4, 1, 4)
    assert reason in log.skipped.rows[0].reason
    assert "line 4" in log.warnings[0]


def test_skipped_rows_go_by_physical_line_and_their_list_is_bounded():
    top = 'Title\r\n\r\nstart,end,note\r\n1710538200,1710538260,"a\r\nb"\r\n1710538200,5,\r\n'
    skipped = read(top + "x,y,z\r\n" * 500).skipped
    assert skipped.count == 501
    assert [row.line for row in skipped.rows] == list(range(6, 106))
    assert skipped.rows[0].reason == "the call ends before it starts"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no header"),
        (b"1747213200 5\n1747213260 9\n", "spaces do not part"),
        (b"Start               Elapsed\n2025-05-14T09:00:00 00:01:30\n", "spaces do not part"),
        (b"start,end\n", "no calls"),
        (b"PK\x03\x04\x14\0", "Excel"),
        (bytes(range(256)), "binary"),
        (b"1,5\n2,6\n", "start_column and duration_column as numbers"),
        (b"when,duration\n", "start_column"),
        (b"start,duration (ticks)\n", "duration_column"),
        (b"start,duration\nsoon,5\n", "Line 2: start 'soon'"),
        (b'start,duration,note\n1,5,"a\n2,5,b\n3,5,"c"\n', "Line 2: the quote"),
    ],
)
def test_an_unreadable_log_is_refused_with_its_cause(data, cause):
    message = refusal(data)
    assert message.startswith("invalid_log")
    assert cause in message


def test_a_named_column_must_exist():
    assert "'fin': correct end_column" in refusal(CLEAN, end_column="fin")


def test_damaged_logs_raise_nothing_but_solver_errors():
    chance = random.Random(0)
    samples = [data.encode() if isinstance(data, str) else data for data in SAVED.values()]
    for _ in range(400):
        data = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 3)):
            data[chance.randrange(len(data))] = chance.choice(b'0019e.,;:-+/" \n\0\xff')
        with suppress(SolverError):
            estimate_traffic(read(bytes(data), timezone=chance.choice([None, "Europe/Rome"])))


def test_bare_times_are_in_the_timezone_and_marked_times_are_not():
    rows = "2024-07-01 12:00,1\n2024-07-01 12:00 CEST,1\n2024-07-01 10:00Z,1\n1719828000,1"
    log = read("start,duration\n" + rows, timezone="Europe/Rome")
    assert log.starts.tolist() == [unix("2024-07-01 10:00")] * 4
    in_utc = read("Start (UTC),duration\n2024-07-01 10:00,1", timezone="Europe/Rome")
    assert in_utc.starts[0] == unix("2024-07-01 10:00")


@pytest.mark.parametrize(
    ("time", "options", "read_in", "hours_ahead"),
    [
        ("10:00", {"timezone": "Europe/Rome", "log_timezone": "UTC"}, "UTC", 2),
        ("06:00", {"timezone": "UTC", "log_timezone": "America/New_York"}, "America/New_York", 0),
        ("12:00", {"timezone": "Europe/Rome"}, "Europe/Rome", 2),
        ("12:00", {"log_timezone": "Europe/Rome"}, "Europe/Rome", 2),
        ("10:00Z", {"timezone": "Europe/Rome", "log_timezone": "Asia/Tokyo"}, "UTC", 2),
        ("11:00+01:00", {"timezone": "Europe/Rome"}, None, 2),
        ("10:00", {}, None, 0),
    ],
)
def test_a_log_may_be_written_in_another_zone_than_its_cells(time, options, read_in, hours_ahead):
    log = read(f"start,duration\n2024-07-01 {time},1\n2024-07-02 {time},1", **options)
    assert (log.starts[0], log.utc_offsets[0]) == (unix("2024-07-01 10:00"), 3600 * hours_ahead)
    assert estimate_traffic(log).log_timezone == read_in
    assert (log.clock == "zone") == ("timezone" in options)  # only that is known to be the cell's


def test_lengths_are_true_across_clock_changes():
    spring = "2024-03-31 01:30,2024-03-31 03:30\n2024-03-31 02:30,2024-03-31 04:00"
    log = read("start,end\n" + spring, timezone="Europe/Rome")
    assert (log.durations.tolist(), log.skipped.rows[0].line) == ([3600], 3)
    log = read("start,end\n2024-10-27 02:50,2024-10-27 02:10", timezone="Europe/Rome")
    assert log.durations[0] == 1200
    assert "hour that repeats" in log.warnings[0]


@pytest.mark.parametrize(
    ("zone", "start", "end", "minutes"),
    [
        ("Europe/Rome", "2024-10-27 02:10 CEST", "2024-10-27 02:20 CET", 70),
        ("Europe/Rome", "2024-10-27 02:10 CET", "2024-10-27 03:20 CET", 70),
        ("America/Chicago", "Sun Nov 03 01:50:00 CDT 2024", "Sun Nov 03 01:55:00 CST 2024", 65),
        ("Europe/London", "2024-10-27 01:10 BST", "2024-10-27 01:20 GMT", 70),
    ],
)
def test_an_abbreviation_settles_the_hour_that_repeats(zone, start, end, minutes):
    log = read(f"start,end\n{start},{end}", timezone=zone)
    assert (log.durations[0], log.warnings) == (60 * minutes, [])


def test_the_spacing_of_dates_with_points_settles_their_order():
    def log(form, first="2025-03-03", days=7):
        starts = unix(first) - NINE + 7 + 30_011 * np.arange(days * 86_400 // 30_011)
        return table("start,duration", *[(at(start, form + " %T"), 9) for start in starts])

    month_first, day_first = read(log("%m.%d.%Y")), read(log("%d.%m.%Y"))
    assert calls(month_first) == calls(day_first) == calls(read(log("%F")))
    assert ("date_order" in month_first.warnings[0], day_first.warnings) == (True, [])
    assert "could be days or months" in refusal(log("%m.%d.%Y", first="2025-01-02"))


def test_an_undated_end_just_before_its_start_is_not_put_off_a_day():
    rows = "2024-10-27,02:50,02:10\n2024-10-27,09:00:05,09:00:03"
    log = read("date,start,end\n" + rows, timezone="Europe/Rome")
    assert (log.durations.tolist(), log.skipped.rows[0].line) == ([1200], 3)


@pytest.mark.parametrize(
    "form",
    [
        "%y/%m/%d %H:%M",
        "%y-%m-%d %H:%M",
        "%y.%m.%d %H:%M",
        "%y%m%d%H%M%S",
        "%y%m%d%H%M",
        "%y%m%d%H%M%S.0",
        "%y%m%d %H%M%S",
    ],
)
def test_dates_that_may_begin_with_a_short_year_are_asked_about(form):
    seconds = [0, 86_460, 200_040]
    text = table("start,duration", *[(at(second, form), 1) for second in seconds])
    message = refusal(text)
    assert message.startswith("ambiguous_log")
    assert "date_order" in message
    assert calls(read(text, date_order="year_first")) == [(second, 1) for second in seconds]


@pytest.mark.parametrize("zone", ["+0200", "2B0200"])
def test_a_3gpp_timestamp_carries_its_offset(zone):
    log = read(f"start,duration\n250514110000{zone},5", date_order="year_first")
    assert (calls(log), log.utc_offsets[0]) == ([(0, 5)], 7200)


def test_a_date_and_a_time_may_both_be_bare_digits():
    text = "date,time,duration\n20250514,090005,1\n20250514,91000,2"
    assert calls(read(text)) == [(5, 1), (600, 2)]


def test_a_lone_date_that_may_begin_with_its_year_draws_a_warning():
    assert "date_order" in read("start,duration\n25/05/14 09:00,1").warnings[0]
    assert read("start,duration\n25/05/14 09:00,1\n26/05/14 09:00,1").warnings == []


def test_twelve_digits_that_are_no_date_are_milliseconds_with_a_warning():
    log = read("start,duration\n946684800000,1")
    assert log.starts[0] == unix("2000-01-01")
    assert "timestamp_unit" in log.warnings[0]


def test_a_length_may_begin_with_its_days():
    log = read(table("start,duration", (at(0), "1-06:07:40"), (at(1), "1.06:07:40")))
    assert log.durations.tolist() == [86_400 + 6 * 3600 + 7 * 60 + 40] * 2


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S.%f", "%-m/%-d/%Y %-I:%M:%S.%f %p", "%a, %d %b %Y %H:%M:%S.%f +0000"]
)
def test_times_in_any_order_and_of_many_shapes_agree_with_the_standard_library(form):
    seconds = np.random.default_rng(0).integers(0, 10**10, 2000) / 1000
    log = read("start;duration\n" + "".join(f"{at(second, form)};1\n" for second in seconds))
    np.testing.assert_allclose(log.starts - NINE, np.sort(seconds), rtol=0, atol=1e-6)


def test_a_log_says_which_columns_and_clock_it_used():
    log = read_log(io.BytesIO(FRENCH.encode()))
    assert (log.columns, log.clock) == ({"start": "Début", "duration": "Durée"}, "bare")
    assert read(CLEAN, timezone="Europe/Rome").clock == "zone"
    assert read("start,duration\n1710538200,5").clock == "offsets"
