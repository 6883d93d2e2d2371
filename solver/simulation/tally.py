"""Totals over some simulated time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.fields import Indices


@dataclass
class Tally:
    admitted: Indices  # secondaries, by occupancy at admission
    evicted: Indices  # those of them lost for good
    time: float = 0.0
    channel_time: float = 0.0
    waiting_time: float = 0.0
    revenue: float = 0.0
    primaries: float = 0
    blocked_primaries: float = 0

    @classmethod
    def empty(cls, channels: int) -> Self:
        return cls(np.zeros(channels, np.intp), np.zeros(channels, np.intp))
