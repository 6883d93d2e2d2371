import numpy as np
import pytest

from tests.support.exports import NINE, at, calls, read, refusal, table, warns

DAY = 86_400


def legs(*rows, header="call_id,start,duration"):
    return read(table(header, *[(name, at(start), *rest) for name, start, *rest in rows]))


def packets(*rows):
    header = "Acct-Session-Id,Event-Timestamp,Acct-Status-Type,Acct-Session-Time"
    return legs(*rows, header=header)


def sip(*rows):
    return legs(*rows, header="callid,time,method,sip_code")


def reasons(log):
    return {row.line: row.reason for row in log.skipped.rows}


def test_a_call_runs_from_its_first_start_to_its_last_end():
    log = legs(("a", 5, 10), ("b", 7, 1), ("a", 0, 900), ("a", 800, 200), ("a", 1030, 70))
    assert calls(log) == [(0, 1100), (7, 1)]
    assert warns(log, "5 rows were read as 2 calls", "call_id")


@pytest.mark.parametrize("later", [600, 3600, DAY])
def test_a_reused_id_is_a_new_call(later):
    log = legs(("a", 0, 60), ("a", 60, 5), ("b", 1, 1), ("a", later, 60), ("a", later + 60, 7))
    assert calls(log) == [(0, 65), (1, 1), (later, 67)]


def test_ids_that_are_recycled_within_minutes_stay_separate_calls():
    random = np.random.default_rng(0)
    free_at, rows = np.zeros(50), []
    for start in np.cumsum(random.integers(1, 60, 500)).tolist():
        slot, length = int(np.argmax(free_at < start)), int(random.integers(1, 200))
        free_at[slot] = start + length + 3
        rows.append((slot, start, length))
    assert calls(legs(*rows)) == [(start, length) for _, start, length in rows]


def test_shuffled_copied_and_segmented_rows_give_back_the_calls():
    random = np.random.default_rng(1)
    truth = [(start, int(random.integers(1, 400))) for start in range(0, 3 * DAY, 311)]
    rows = [
        (start // 311 % 100, start + done, min(60, length - done))
        for start, length in truth
        for done in range(0, length, 60)
    ]
    rows += rows[500:900]
    assert calls(legs(*[rows[row] for row in random.permutation(len(rows))])) == truth


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("call_id", ""),
        ("call_id", "NULL"),
        ("uniqueid", "1.75E+09"),
        ("session_id", "7"),
        ("id", "7"),
    ],
)
def test_what_identifies_nothing_joins_nothing(header, name):
    rows = [(name, start, 50) for start in range(8)]
    assert len(legs(*rows, header=f"{header},start,duration").starts) == 8


def test_an_asterisk_id_cut_to_its_second_joins_nothing():
    rows = (int(NINE), 0, 5), (int(NINE), 0, 9), (int(NINE + 4), 4, 1)
    assert len(legs(*rows, header="uniqueid,calldate,duration").starts) == 3


def test_a_row_id_joins_only_copies():
    log = legs((1, 0, 50), (2, 5, 9), (1, 0, 50), (2, 6, 9), header="id,start,duration")
    assert calls(log) == [(0, 50), (5, 9), (6, 9)]


def test_long_ids_are_told_apart_by_their_ends():
    assert len(legs(("x" * 90 + "a", 0, 9), ("x" * 90 + "b", 1, 9)).starts) == 2


def test_an_id_is_unique_only_to_its_switch():
    header = "globalCallID_callId,start,duration,globalCallID_callManagerId"
    assert calls(legs((7, 0, 9, 1), (7, 1, 9, 2), (7, 9, 3, 1), header=header)) == [(0, 12), (1, 9)]


def test_freeswitch_legs_that_name_each_other_are_one_call():
    rows = ("a", 0, 60, "b"), ("b", 2, 59, ""), ("c", 5, 9, "d"), ("d", 6, 8, "c"), ("e", 7, 1, "z")
    assert calls(legs(*rows, header="uuid,start,duration,bleg_uuid")) == [(0, 61), (5, 9), (7, 1)]


def test_asterisk_legs_without_an_id_share_their_channel_and_start():
    rows = (
        ("DAHDI/1", 0, 60, "b"),
        ("DAHDI/1", 0, 5, "c"),
        ("DAHDI/1", 61, 9, "b"),
        ("x", 3, 1, "b"),
    )
    log = legs(*rows, header="channel,calldate,duration,dstchannel")
    assert calls(log) == [(0, 60), (3, 1), (61, 9)]


def test_radius_packets_may_be_lost_repeated_or_still_to_come():
    log = packets(
        ("a", 0, "Start", ""),
        ("a", 100, "Stop", 100),
        ("a", 100, "Stop", 100),
        ("b", 150, "Stop", 140),
        ("a", 101, "Start", ""),
        ("a", 130, "Stop", 29),
        ("c", 20, "Start", 0),
        ("c", 620, "Interim-Update", 600),
        ("c", 1000, "Start", 0),
        ("c", 1005, "Stop", 5),
    )
    assert calls(log) == [(0, 100), (10, 140), (101, 29), (1000, 5)]
    assert reasons(log) == dict.fromkeys([8, 9], "the call is still open")


def test_a_detail_file_of_freeradius_is_read():
    def packet(time, status, more=""):
        return (
            f'{at(time, "%c")}\n\tAcct-Session-Id = "s"\n\tAcct-Status-Type = {status}\n{more}'
            f'\tEvent-Timestamp = "{at(time, "%b %d %Y %T")} UTC"\n'
            f"\tTimestamp = {NINE + time:.0f}\n\n"
        )

    assert calls(read(packet(0, "Start") + packet(75, "Stop", "\tAcct-Session-Time = 75\n"))) == [
        (0, 75)
    ]


def test_sip_calls_run_from_the_first_accepted_invite_to_the_bye():
    log = sip(
        ("early", 1, "BYE", 200),
        ("a", 2, "INVITE", 407),
        ("a", 3, "INVITE", 200),
        ("a", 3, "ACK", 200),
        ("busy", 9, "INVITE", 486),
        ("a", 1803, "INVITE", 200),
        ("a", 2000, "BYE", 200),
        ("a", 2001, "BYE", 481),
        ("a", DAY, "INVITE", 200),
        ("a", DAY + 5, "BYE", 200),
        ("open", 50, "INVITE", 200),
    )
    assert calls(log) == [(3, 1998), (DAY, 5)]
    assert list(reasons(log)) == [2, 6, 12]
    assert warns(log, "unanswered calls are not counted")


@pytest.mark.parametrize("name", ["id", "session", "Transaction ID"])
def test_a_vaguely_named_id_joins_the_starts_and_stops_that_it_pairs(name):
    rows = (7, 0, "start"), (8, 4, "start"), (8, 9, "stop"), (7, 30, "stop")
    assert calls(legs(*rows, header=f"{name},time,event")) == [(0, 30), (4, 5)]


@pytest.mark.parametrize("ids", [(1, 2, 3, 4), (5, 5, 5, 5)], ids=["row numbers", "one value"])
def test_a_vaguely_named_id_that_pairs_nothing_is_asked_for(ids):
    rows = zip(ids, map(at, (0, 4, 9, 30)), ("start", "start", "stop", "stop"), strict=True)
    assert "call_column" in refusal(table("id,time,event", *rows))


def test_kamailio_needs_no_header():
    rows = [("INVITE", "a", 0), ("INVITE", "b", 4), ("BYE", "a", 30), ("BYE", "b", 9)]
    text = "".join(f"{method}|f|t|{name}|200|OK|{NINE + time:.0f}\n" for method, name, time in rows)
    assert calls(read(text)) == [(0, 30), (4, 5)]


def test_updates_stamped_when_they_were_written_count_back_to_the_start():
    rows = ("a", 60, 60), ("a", 120, 120), ("a", 150, 150), ("b", 70, 20)
    assert calls(legs(*rows, header="call_id,timestamp,duration")) == [(0, 150), (50, 20)]


@pytest.mark.parametrize("name", ["chargingID", "chargingSessionIdentifier"])
def test_a_session_whose_last_record_is_partial_is_still_open(name):
    rows = [
        (1, 0, 1800, "timeLimit"),
        (1, 3600, 10, "normalRelease"),  # the record between was lost
        (2, 5, 1800, 17),
        (2, 1805, 40, "volumeLimit"),
    ]
    log = legs(*rows, header=f"{name},recordOpeningTime,duration,causeForRecClosing")
    assert (calls(log), list(reasons(log))) == ([(0, 3610)], [4, 5])


@pytest.mark.parametrize("null", ["", "NULL", "\\N", "0000-00-00 00:00:00", "0", "Unknown"])
@pytest.mark.parametrize("options", [{}, {"duration_column": "acctsessiontime"}])
def test_a_session_with_no_stop_is_open_whatever_its_length_so_far(null, options):
    rows = (at(0), at(9), 9), (at(1), null, 60)
    log = read(table("acctstarttime,acctstoptime,acctsessiontime", *rows), **options)
    assert calls(log) == [(0, 9)]
    assert "still open" in reasons(log)[3]


def test_a_call_is_open_while_its_last_leg_is_but_not_once_a_later_export_closes_it():
    rows = ("a", 0, at(60)), ("a", 60, ""), ("b", 5, ""), ("b", 5, at(9))
    log = legs(*rows, header="call_id,start,end")
    assert (calls(log), list(reasons(log))) == ([(5, 4)], [2, 3])


def test_a_job_that_is_running_is_open():
    log = legs((1, 0, 5, "FAILED"), (2, 1, 9, "RUNNING"), header="JobID,Start,Elapsed,State")
    assert (calls(log), reasons(log)) == ([(0, 5)], {3: "the call is still open"})


def poisson(gap, rounding=1):
    random = np.random.default_rng(2)
    starts = random.exponential(gap, 2000).cumsum() // rounding * rounding
    return list(
        zip(starts, np.ceil(random.exponential(120, 2000) / rounding) * rounding, strict=True)
    )


def without_ids(rows):
    return read(table("start,duration", *[(at(start), length) for start, length in rows]))


@pytest.mark.parametrize(("gap", "rounding"), [(0.2, 1), (30, 1), (1, 60), (30, 60)])
def test_rows_that_are_alike_by_chance_draw_no_warning(gap, rounding):
    assert without_ids(poisson(gap, rounding)).warnings == []


@pytest.mark.parametrize(
    "rows",
    [
        poisson(30) + poisson(30)[:200],
        poisson(30) + [(start, length / 7) for start, length in poisson(30)],
        [(s + done, min(60, d - done)) for s, d in poisson(30) for done in range(0, int(d), 60)],
    ],
    ids=["copies", "legs", "segments"],
)
def test_too_many_rows_alike_stay_separate_calls_with_a_warning(rows):
    log = without_ids(rows)
    assert len(log.starts) == len(rows)
    assert warns(log, "too many for chance", "call_column")


def test_a_few_records_that_were_closed_weeks_late_draw_a_warning():
    rows = [(start, 100) for start in range(0, 86_400, 100)]
    rows[7] = (700, 3 * DAY)
    assert warns(without_ids(rows), "75% of all call time", "1 of 864", "3.0 days on line 9")


def test_a_heavy_tail_of_long_calls_draws_none():
    lengths = np.random.default_rng(3).lognormal(np.log(3600), 1.3, 5000).round()
    assert lengths.max() > 3 * DAY
    assert without_ids(zip(range(0, 500_000, 100), lengths, strict=True)).warnings == []
