import gzip
import io
import json
from zipfile import ZipFile

import numpy as np
import pytest
from openpyxl import Workbook

from solver import LogOptions, SolverError, read_sales, read_sales_logs
from tests.support.exports import NINE, at, table, warns

HEADER = "time,price,accepted,duration,evicted"
# Seconds after nine, the price, whether it was accepted, the length and whether it was cut off.
ATTEMPTS = [
    (5, 2.5, True, 184, False),
    (41, 3, False, None, False),
    (70, None, False, None, False),
    (175, 2.5, True, 41, True),
    (180, 1250.5, True, None, False),
]


def read(text, **options):
    return read_sales(text.encode() if isinstance(text, str) else text, LogOptions(**options))


def attempts(sales):
    columns = sales.times - NINE, sales.prices, sales.accepted, sales.durations, sales.evicted
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [tuple(None if np.isnan(value) else value for value in row) for row in rows]


def written(rows=ATTEMPTS, header=HEADER, truths=("false", "true"), none="", price=str, time=at):
    """With a semicolon between the cells."""
    lines = [header.replace(",", ";")]
    for seconds, quote, accepted, length, evicted, *more in rows:
        quote, length = none if quote is None else price(quote), none if length is None else length
        cells = time(seconds), quote, truths[accepted], length, truths[evicted], *more
        lines.append(";".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def with_ends(none="", durations=False):
    rows = [(*row, none if row[3] is None else at(row[0] + row[3])) for row in ATTEMPTS]
    return written(rows, f"time,price,accepted,{'duration' if durations else 'x'},evicted,end")


def as_json():
    records = (dict(zip(HEADER.split(","), (at(t), *rest), strict=True)) for t, *rest in ATTEMPTS)
    return "\n".join(json.dumps({k: v for k, v in r.items() if v is not None}) for r in records)


def as_workbook():
    book, file = Workbook(), io.BytesIO()
    for row in [HEADER.split(","), *((at(seconds), *rest) for seconds, *rest in ATTEMPTS)]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def as_zip():
    with ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("sales.csv", written())
    return file.getvalue()


TRUTHS = ["FALSE TRUE", "No Yes", "0 1", "0.0 1.0", "0,00 1,00", "f t", "0 -1", "FALSCH WAHR"]
SAVED = {
    "clean": written(),
    "headers in any case": written(header=" Time ,PRICE (EUR),Accepted?,Duration_s,e victed"),
    "sorted with its header": "".join(sorted(written().splitlines(keepends=True))),
    "newest first": written(ATTEMPTS[::-1]),
    "decimal commas": written(price=lambda price: f"{price:.2f}".replace(".", ",")),
    "dollars": written(price="${:,.2f}".format),
    "euros": written(price=lambda price: f"{price:.2f}\xa0€".replace(".", ",")).encode("cp1252"),
    "a currency code": written(price="EUR {}".format),
    "refused, with nothing said": written().replace(";;false;;false", ";;;;"),
    "lengths of 0 where declined": written().replace("false;;", "false;0;"),
    "Unix times": written(time=lambda seconds: int(NINE + seconds) * 1000),
    "a date apart": written(header="date," + HEADER, time=lambda seconds: at(seconds, "%F;%T")),
    "both an end and a duration": with_ends(durations=True),
    "an end for some and a duration for others": with_ends(durations=True)
    .replace(";184;", ";;")
    .replace(at(216), ""),
    "JSON lines": as_json(),
    "workbook": as_workbook(),
    "gzip": gzip.compress(written().encode("utf-16")),
    "zip": as_zip(),
    **{words: written(truths=words.split()) for words in TRUTHS},
    **{f"{none} for none": written(none=none) for none in ["NULL", "\\N", "NaN", "false"]},
    **{f"ends, or {none!r}": with_ends(none) for none in ["", "0", "0001-01-01T00:00:00Z"]},
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_sales_read_the_same_however_they_are_saved(data):
    sales = read(data)
    assert (attempts(sales), sales.skipped.count, sales.warnings) == (ATTEMPTS, 0, [])


def test_the_time_options_are_a_call_logs():
    text = written(time=lambda seconds: at(seconds + 4 * 3600, "%y%m%d %H:%M:%S"))
    sales = read(text, date_order="year_first", log_timezone="Asia/Dubai", timezone="Europe/Rome")
    assert attempts(sales) == ATTEMPTS
    assert (sales.timezone, sales.log_timezone) == ("Europe/Rome", "Asia/Dubai")
    assert read(written(), duration_unit="minute").durations[0] == 184 * 60


def test_options_that_are_meant_for_the_call_log_beside_it_do_no_harm():
    text = written(header=HEADER.replace("duration", "duration (s)"))
    sales = read(text, start_column="Beginn", duration_unit="hour", where="call_type=VOICE")
    assert attempts(sales) == ATTEMPTS
    assert warns(sales, "no column for 'call_type=VOICE'")
    assert warns(read(written(), mean_duration=2, duration_unit="minute"), "read in minutes")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (";true;5;false", "accepted, but has no price"),
        ("2;false;;true", "evicted, but not accepted"),
        ("2;false;5;false", "has a length, but was not accepted"),
        ("2;;;", "does not say whether it was accepted"),
        ("2;maybe;;", "accepted 'maybe' is not true or false"),
        ("-2;false;;", "price '-2' is not a number"),
        ("50c;false;;", "price '50c' is not a number"),
        ("2;true;-5;false", "negative"),
    ],
)
def test_a_row_that_makes_no_sense_is_skipped_with_its_reason(row, reason):
    sales = read(written() + f"{at(9)};{row}")
    assert (attempts(sales), sales.skipped.count, sales.skipped.rows[0].line) == (ATTEMPTS, 1, 7)
    assert reason in sales.skipped.rows[0].reason
    assert warns(sales, "1 of 6 rows of the sales log")


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ([*ATTEMPTS, (200, 2, True, None, True)], "1 evicted calls have no length"),
        ([*ATTEMPTS, (200, 0, False, None, False)], "declined a price of 0"),
        ([ATTEMPTS[1], (200, 2, True, 3_000_000, False)], "over a day"),
        ([ATTEMPTS[0], ATTEMPTS[2]], "cannot show who declined"),
    ],
)
def test_doubtful_sales_are_read_with_a_warning(rows, phrase):
    sales = read(written(rows))
    assert attempts(sales) == rows
    assert [phrase in warning for warning in sales.warnings] == [True]


def test_prices_in_two_currencies_draw_a_warning():
    assert warns(read(written(price="${}".format).replace("$3", "£3")), "'$' and in '£'")


def test_an_end_shows_up_a_duration_in_an_unstated_unit():
    sales = read(with_ends(durations=True).replace(";184;", ";184000;").replace(";41;", ";41000;"))
    assert attempts(sales) == ATTEMPTS
    assert warns(sales, "different lengths for 2 of 2 calls", "'end' was used")


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time,price,x,duration,evicted", "paid calls alone cannot show who declined"),
        ("start,a,b,duration,c", "paid calls alone cannot show who declined"),
        ("start,price,accepted,duration,evicted", "needs the column 'time'"),
        ("time,price,accepted,length,evicted", "needs the column 'duration' or 'end'"),
    ],
)
def test_a_log_that_lacks_a_column_is_told_what_to_record(header, cause):
    with pytest.raises(SolverError, match=f"{cause}. Record every attempt.*{HEADER}"):
        read(written(header=header))


def test_of_the_rows_with_one_id_the_last_wins_unless_it_reopens_a_call():
    running = (5, 2.5, True, None, False)
    rows = [(*running, "a"), (41, 3, True, 9, False, "b"), (*ATTEMPTS[0], "a")]
    rows += [(*ATTEMPTS[1], "b"), (*running, "a"), (*ATTEMPTS[2], ""), (*ATTEMPTS[2], "")]
    sales = read(written(rows, HEADER + ",ID"))
    assert (attempts(sales), sales.warnings) == ([*ATTEMPTS[:3], ATTEMPTS[2]], [])


def test_ids_that_do_not_name_one_attempt_draw_a_warning():
    reused = [(*ATTEMPTS[0], 1), (*ATTEMPTS[1], 2), (9000, 2, False, None, False, 1)]
    assert warns(read(written(reused, HEADER + ",id")), "over an hour apart")
    rounded = read(written([(*row, "1.23457E+17") for row in ATTEMPTS], HEADER + ",id"))
    assert attempts(rounded) == ATTEMPTS
    assert warns(rounded, "'id' was not used")


def drawn(gap, rounding=1, length=None):
    """Poisson attempts, of which some are alike by chance, in the order in which they are read."""
    random = np.random.default_rng(0)
    times = random.exponential(gap, 3000).cumsum() // rounding * rounding
    rows = zip(times, random.random(3000) < 0.4, random.exponential(120, 3000).round(), strict=True)
    return sorted((t, 2, bool(paid), (length or d) if paid else None, False) for t, paid, d in rows)


@pytest.mark.parametrize("rows", [drawn(30), drawn(0.5), drawn(10, 60), drawn(0.3, length=60)])
def test_attempts_that_are_alike_by_chance_all_count(rows):
    assert len(set(rows)) < len(rows)
    assert attempts(read(written(rows))) == rows


@pytest.mark.parametrize("gap", [30, 0.5])
def test_exports_that_overlap_count_once_in_any_order(gap):
    rows = drawn(gap)
    since, until = rows[1000][0], rows[1100][0]
    first = [row for row in rows if row[0] < until]
    if gap > 1:  # the first export caught some calls in progress
        first = [
            (t, p, paid, d if paid and t + d < until else None, e) for t, p, paid, d, e in first
        ]
    both = first + [row for row in rows if row[0] >= since]
    sales = read(written([both[row] for row in np.random.default_rng(1).permutation(len(both))]))
    assert attempts(sales) == rows
    assert warns(sales, f"{len(both) - len(rows)} rows", "exports overlap")


def test_a_short_log_sent_twice_counts_once_and_a_few_copies_draw_a_warning():
    assert attempts(read(written() * 2)) == ATTEMPTS
    sales = read(written(ATTEMPTS + ATTEMPTS[:1]))
    assert len(sales.times) == 6
    assert warns(sales, "1 sales have the same time, price and length")


def test_one_file_may_hold_the_sales_of_several_markets_and_revisions():
    rows = [(at(k), 2, k < 2, "", "", "ab"[k % 2], k // 2, k // 2 or "") for k in range(6)]
    text = table(HEADER + ",market,id,revision", *rows, (at(9), 2, "?", "", "", "c", 1, 1))
    logs = read_sales_logs(text.encode(), "market")
    assert attempts(logs["b"]) == attempts(read(text, where="market=B"))
    assert (logs["b"].times - NINE).tolist() == [1, 3, 5]
    assert logs["b"].revisions.tolist() == [0, 1, 2]
    assert "Line 8" in logs["c"].message
    assert warns(read(text), "'market' names several cells")


def test_a_record_that_was_closed_late_is_a_sale_of_unknown_length():
    sales = read(written([*ATTEMPTS, (200, 2, True, 999_999, False)]))
    assert attempts(sales) == [*ATTEMPTS, (200, 2, True, None, False)]
    assert warns(sales, "line 7", "closed late")
