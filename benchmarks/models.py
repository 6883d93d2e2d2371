"""Time the solve of each model at a usual number of channels, and at ten times as many."""

from collections.abc import Callable
from functools import partial
from math import cos, pi

from benchmarks.measure import Fields, Report, cell, in_turns, linear, shown, solve, solve_seconds
from benchmarks.solving import priced_primaries

_DAY = [0.6 - 0.4 * cos(2 * pi * (hour - 5) / 24) for hour in range(24)]
_LINEAR_GROWTH = 15  # ten, with room for a few more rounds and for caches


def _busy(channels: int, **changes: object) -> Fields:
    """Return the fields of a cell that is busy enough for evictions to matter at any size."""
    return cell(channels, 1 - 2.2 / channels**0.5, demand=linear(channels**0.5, 10)) | changes


def _capped(fields: Fields) -> Fields:
    cap = 0.7 * solve(fields).metrics.preemption_probability
    return fields | {"max_preemption_probability": cap}


_BY_OCCUPANCY: dict[str, Callable[[int], Fields]] = {
    "dynamic": _busy,
    "threshold": lambda size: _busy(size, strategy="threshold"),
    "static": lambda size: _busy(size, strategy="static"),
    "discounted": lambda size: _busy(size, discount={"rate": 0.1}),
    "horizon of 1,000 steps": lambda size: _busy(size, discount={"rate": 0.1, "steps": 1000}),
    "QoS equilibrium": lambda size: _busy(size, qos={"sensitivity": 10}),
    "QoS anticipating": lambda size: _busy(size, qos={"sensitivity": 10, "mode": "anticipating"}),
    "cap": lambda size: _capped(_busy(size)),
    "daily": lambda size: _busy(size, daily={"primary": _DAY}),
}
_BY_STATE: dict[str, Callable[[int], Fields]] = {
    "unequal call lengths": lambda size: _busy(size, secondary_service_rate=4),
    "unequal call lengths and cap": lambda size: _capped(_busy(size, secondary_service_rate=4)),
    "priced primaries": priced_primaries,
}
_ROOM = {"places": 20, "cost_rate": 1, "mean_patience": 1}
_BESIDE_UNEQUAL_CALLS: dict[str, Callable[[int], Fields]] = {
    "sources": lambda size: _busy(size, sources={"primary": 10 * size, "secondary": size}),
    "20 waiting places": lambda size: _busy(size, waiting_room=_ROOM),
}


def run(report: Report) -> None:
    for name, fields in _BY_OCCUPANCY.items():
        usual, large = (solve_seconds(fields(size)) for size in (100, 1000))
        detail = f"{shown(usual)} to {shown(large)}"
        report.check(f"{name}, 100 to 1,000 channels", large / usual, detail, most=_LINEAR_GROWTH)
    for name, fields in _BY_STATE.items():
        usual, large = (solve_seconds(fields(size)) for size in (30, 300))
        report.note(f"{name}, 30 to 300 channels: {shown(usual)} to {shown(large)}")
    for size in (30, 100, 300):
        models = {"unequal": _BY_STATE["unequal call lengths"], **_BESIDE_UNEQUAL_CALLS}
        works = {name: partial(solve, fields(size)) for name, fields in models.items()}
        times = in_turns(works, rounds=2100 // size)
        unequal = times.pop("unequal")
        for name, time in times.items():
            what = f"{name} over unequal call lengths, {size} channels"
            report.check(what, time / unequal, f"{shown(time)} against {shown(unequal)}", most=2)
