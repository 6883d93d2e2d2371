"""Measure the gain from pricing by time of day: python -m benchmarks.daily_gain PROFILE.csv

The file has a `load` column with a row for each slot of the day. The demand curve is made up.
"""

import csv
import sys
from pathlib import Path
from statistics import mean

import numpy as np

import solver
from benchmarks.measure import linear, solve
from solver.chains.day.accuracy import refine
from solver.chains.day.chain import DayChain
from solver.chains.day.earnings import Earnings
from solver.policy.menu import menu_of

rows = csv.DictReader(Path(sys.argv[1]).read_text(encoding="utf-8-sig").splitlines())
loads = [float(row["load"]) for row in rows]
factors = [load / max(loads) for load in loads]

for channels, cost in ((100, 100), (10, 20)):
    for calls, rate in (("3 minutes", 20), ("2 hours", 0.5)):
        peak = 0.9 * channels * rate
        cell = {"channels": channels, "service_rate": rate, "preemption_cost": cost}
        cell |= {"demand": linear(0.4 * channels * rate, 10)}
        policy = solve(cell | {"primary_rate": peak, "daily": {"primary": factors}})
        problem = policy.problem

        chain = DayChain.of(problem, problem.daily)
        menu = menu_of(problem.demand, problem.price_step)
        table = menu.choose(np.array([slot.optimise(menu).costs for slot in chain.slots]))
        by_slot = refine(Earnings(chain, table))[0].metrics
        flat = solve(cell | {"primary_rate": peak * mean(factors)})
        by_mean = solver.evaluate(solver.PriceList(problem=problem, prices=flat.prices)).metrics
        days = round(600_000 / (channels * rate))
        seen = solver.simulate(policy, solver.SimulationSettings(duration=24 * days, seed=1))
        print(
            f"{channels} channels, calls of {calls}: daily {policy.metrics.profit_rate:.4f}, "
            f"gap {policy.optimality_gap:.4f}, "
            f"simulated {seen.metrics.profit_rate.low:.3f} to {seen.metrics.profit_rate.high:.3f}, "
            f"slots as stationary {by_slot.profit_rate:.4f}, mean load {by_mean.profit_rate:.4f}"
        )
