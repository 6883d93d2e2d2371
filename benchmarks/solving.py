"""Time the solver against a general one (QuantEcon), and as the number of channels grows."""

from collections.abc import Callable

from benchmarks.general_solver import joint_profit, occupancy_profit
from benchmarks.measure import (
    Fields,
    Report,
    cell,
    linear,
    peak_megabytes,
    seconds,
    shown,
    solve,
    solve_seconds,
)


def priced_primaries(channels: int) -> Fields:
    pricing = {"demand": linear(2 * channels, 10), "price_step": 0.5}
    fields = {"channels": channels, "preemption_cost": 7, "primary_pricing": pricing}
    return fields | {"demand": linear(channels, 4), "price_step": 0.2}


def run(report: Report) -> None:
    def against(
        name: str, fields: Fields, general: Callable[[Fields], float], least: float
    ) -> None:
        ours, theirs = solve_seconds(fields), seconds(lambda: general(fields))
        detail = f"{shown(ours)} against {shown(theirs)}"
        report.check(f"{name}, times faster than QuantEcon", theirs / ours, detail, least=least)
        profit, other = solve(fields).metrics.profit_rate, general(fields)
        detail = f"{profit:.8f} and {other:.8f}"
        report.check(
            f"{name}, relative difference in profit", abs(1 - other / profit), detail, most=1e-6
        )

    against("250 channels at step 1e-4", cell(250, price_step=1e-4), occupancy_profit, 1000)
    against("250 channels at step 0.01", cell(250, price_step=0.01), occupancy_profit, 20)

    small, large = (solve_seconds(cell(channels, 0.95)) for channels in (10_000, 100_000))
    detail = f"{shown(small)} to {shown(large)}"
    report.check("growth from 10,000 to 100,000 channels", large / small, detail, most=15)
    imported, peak = peak_megabytes(cell(100_000, 0.95))
    report.check("MB above the import's", peak - imported, "100,000 channels", most=100)

    dynamic = solve_seconds(cell(250, price_step=1e-4))
    for strategy in ("static", "threshold"):
        time = solve_seconds(cell(250, price_step=1e-4, strategy=strategy))
        report.check(f"{strategy} over dynamic", time / dynamic, shown(time), most=30)

    against("priced primaries, 50 channels", priced_primaries(50), joint_profit, 2.5)
    _, peak = peak_megabytes(priced_primaries(300))
    report.check("peak MB with priced primaries", peak, "300 channels", most=1000)
