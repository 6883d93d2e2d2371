"""A heap of times in an array that is infinite past its `size`.

A simulation spends most of its time here. Unlike `heapq`'s, this descent has no branch to guess.
"""

import numpy as np

from solver.compiled import compiled
from solver.fields import Floats


@compiled
def push(heap: Floats, size: int, time: float) -> None:
    place = size
    while place and time < heap[(place - 1) >> 1]:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = time


@compiled
def pop(heap: Floats, size: int) -> None:
    """Remove `heap[0]`: its gap sinks to the bottom, and the last entry rises from there."""
    last, heap[size - 1] = heap[size - 1], np.inf
    gap, child = 0, 1
    while child < size - 1:
        child += heap[child + 1] < heap[child]
        heap[gap] = heap[child]
        gap, child = child, 2 * child + 1
    if size > 1:
        push(heap, gap, last)
