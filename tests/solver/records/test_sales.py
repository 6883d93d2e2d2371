import numpy as np
from numpy.testing import assert_array_equal

from solver import LogOptions, read_sales
from tests.support.traffic import MONDAY, ZONE

LOG = b"""time,price,accepted,duration,evicted
2026-03-02 00:00:55,2.5,true,41,true
2026-03-02 00:00:05,2.5,true,184,false
2026-03-02 00:00:41,3.0,false,,
2026-03-02 00:00:50,,false,,
2026-03-02 00:00:58,2,yes,,
2026-03-02 00:00:59,,true,5,false
"""


def test_every_attempt_is_read_in_order_of_time():
    sales = read_sales(LOG, LogOptions(timezone=ZONE))
    assert_array_equal(sales.times - MONDAY, [5, 41, 50, 55, 58])
    assert_array_equal(sales.prices, [2.5, 3, np.nan, 2.5, 2])
    assert_array_equal(sales.accepted, [1, 0, 0, 1, 1])
    assert_array_equal(sales.durations, [184, np.nan, np.nan, 41, np.nan])
    assert_array_equal(sales.evicted, [0, 0, 0, 1, 0])
    assert [(row.line, row.reason) for row in sales.skipped.rows] == [
        (7, "the call was accepted, but has no price")
    ]
