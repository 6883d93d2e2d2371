from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from solver.schedule import Schedule

ZONES = ["UTC", "America/Los_Angeles", "Asia/Kathmandu", "Australia/Lord_Howe"]
YEAR = datetime(2025, 1, 1, tzinfo=UTC).timestamp(), datetime(2026, 1, 1, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("zone", ZONES)
def test_rows_follow_the_wall_clock_through_a_year(zone):
    times = np.arange(*YEAR, 2999.0)
    local = [datetime.fromtimestamp(time, ZoneInfo(zone)) for time in times]
    for schedule, expected in (
        (Schedule.weekly(zone), [24 * at.weekday() + at.hour for at in local]),
        (Schedule.daily(zone, 96), [4 * at.hour + at.minute // 15 for at in local]),
    ):
        assert schedule.rows_at(times).tolist() == expected
        assert [schedule.row_at(at.astimezone(UTC)) for at in local] == expected


@pytest.mark.parametrize("zone", ZONES)
def test_the_row_changes_only_at_a_boundary(zone):
    schedule = Schedule.weekly(zone)
    minutes = np.arange(*YEAR, 60.0)
    changes = minutes[1:][np.diff(schedule.rows_at(minutes)) != 0]
    assert np.isin(changes, schedule.boundaries(*YEAR)).all()
