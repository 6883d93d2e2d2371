import io
import random
from datetime import datetime
from zipfile import ZipFile

import pytest

from tests.support.exports import at, calls, read, refusal, warns
from tests.support.files import workbook, zipped

HEADER = ["start", "duration"]
FIRST_SHEET = "xl/worksheets/sheet1.xml"
TEXTS_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"


def call(start, length=60):
    return [datetime.fromisoformat(at(start)), length]


def test_worksheets_that_share_a_header_are_one_log():
    log = read(
        workbook(
            summary=[["Report", "Calls"], ["May", 4]],
            first=[["Week 1"], HEADER, call(0), call(10)],
            empty=[HEADER],
            second=[["Week 2"], [], ["Start ", "DURATION"], call(20), call(25, "?")],
            sorted=[call(30), HEADER],
        )
    )
    assert calls(log) == [(0, 60), (10, 60), (20, 60), (30, 60)]
    assert [row.line for row in log.skipped.rows] == [4 + 5]
    assert warns(log, "Only 'first' was read", "'summary'")
    assert warns(log, "4 worksheets from 'first' to 'sorted'", "different cells")


def test_a_shared_title_is_no_shared_header():
    title, other = ["Cell", "North"], ["start", "duration (min)"]
    assert "Both" in refusal(workbook(a=[title, HEADER, call(0)], b=[title, other, call(10)]))
    log = read(workbook(a=[title, HEADER, call(0)], b=[title, HEADER, call(10)]))
    assert (calls(log), log.skipped.count) == ([(0, 60), (10, 60)], 0)


def test_a_counter_report_may_have_a_worksheet_for_each_day():
    days = {
        f"day {day}": [
            ["time", "Call attempts", "2G traffic (Erl)"],
            *([at(3600 * (24 * day + hour)), 10 + hour, 1.5] for hour in range(24)),
        ]
        for day in range(3)
    }
    assert read(workbook(**days)).counters.calls.tolist() == list(range(10, 34)) * 3


def parts_of_a_workbook():
    """With some bytes that do not pack, so that its size alone does not refuse what is added."""
    with ZipFile(io.BytesIO(workbook(calls=[HEADER, call(0), call(10)]))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return parts | {"xl/media/logo.png": random.Random(0).randbytes(10**6)}


def changed(parts, name, old, new):
    assert old in parts[name]
    return parts | {name: parts[name].replace(old, new, 1)}


def with_rows(xml):
    return changed(parts_of_a_workbook(), FIRST_SHEET, "</sheetData>", f"{xml}</sheetData>")


def long_row():
    return with_rows(f"<row><c t='str'><v>{'Heathrow T5 ' * 800_000}</v></c></row>")


def texts_under_another_name():
    entry = f'<Override PartName="/xl/pivot.bin" ContentType="{TEXTS_TYPE}"/><Override '
    parts = changed(parts_of_a_workbook(), "[Content_Types].xml", "<Override ", entry)
    return parts | {"xl/pivot.bin": b" " * 65 * 2**20}


def many_worksheets_of_one_part(count, parts):
    sheets = "".join(f'<sheet name="{n}" sheetId="{n}" r:id="rId1"/>' for n in range(2, count))
    spelled = 'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"'
    parts = changed(parts, "xl/workbook.xml", "<sheets>", f"<sheets {spelled}>")
    return changed(parts, "xl/workbook.xml", "</sheets>", f"{sheets}</sheets>")


TOO_LARGE = {
    "8 MB or 300,000 tags": long_row,
    "300,000 tags": lambda: with_rows(f"<row>{'<c/>' * 400_000}</row>"),
    "shared texts is 64 MB": texts_under_another_name,
    "styles and other parts is 8 MB": lambda: (
        parts_of_a_workbook() | {"xl/styles.xml": " " * 10**7}
    ),
    "100 times its size": lambda: with_rows("<row/>" * 2_000_000) | {"xl/media/logo.png": b""},
    "times its size": lambda: many_worksheets_of_one_part(200, with_rows("<row/>" * 200_000)),
    "1,000 worksheets": lambda: many_worksheets_of_one_part(1100, parts_of_a_workbook()),
}


@pytest.mark.parametrize(("limit", "parts"), TOO_LARGE.items(), ids=TOO_LARGE)
def test_what_a_workbook_unpacks_to_is_limited(limit, parts):
    message = refusal(zipped(**parts()))
    assert message.startswith("limit_exceeded")
    assert limit in message


def test_the_limit_on_a_row_is_not_one_on_a_worksheet():
    row = f"<row><c t='str'><v>{' ' * 10_000}</v></c></row>"
    assert len(read(zipped(**with_rows(row * 1000))).starts) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_not_expanded(encoding):
    parts = parts_of_a_workbook()
    parts[FIRST_SHEET] = f'<!DOCTYPE a [<!ENTITY b "c">]>{parts[FIRST_SHEET]}'.encode(encoding)
    assert "plain XML" in refusal(zipped(**parts))
