"""Call records of made-up cells, on a wall clock."""

from datetime import datetime, timedelta

import numpy as np

from tests.support.cases import linear

# A cell's economics, with nothing about its primaries.
CELL = {"channels": 7, "preemption_cost": 10, "demand": linear(4, 4), "price_step": 0.5}


def export(weeks=4, seed=1, **rush_hours):
    """Each cell is swamped for four hours from its rush hour, on working days. From a Monday."""
    rng, monday, lines = np.random.default_rng(seed), datetime(2025, 5, 5), []
    for name, rush in rush_hours.items():
        for hour in range(168 * weeks):
            busy = hour % 168 < 120 and rush <= hour % 24 < rush + 4
            for start in hour + rng.random(rng.poisson(12 if busy else 1.5)):
                time = monday + timedelta(hours=start)
                lines.append(f"{time:%Y-%m-%d %H:%M:%S},{rng.exponential(3600):.0f},{name}\n")
    return "start,duration,cell\n" + "".join(sorted(lines))
