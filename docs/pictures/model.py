"""Draw model.png: `python docs/pictures/model.py`, with the `docs` extra installed."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import PercentFormatter

import solver

HERE = Path(__file__).resolve().parent
problem = solver.Problem.model_validate_json(
    (HERE.parents[1] / "examples/band-15.json").read_text()
)
policy = solver.solve(problem)
busy = np.arange(problem.channels)
prices = np.where(policy.admit, policy.prices, np.nan)

plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False})
figure, (money, risk) = plt.subplots(1, 2, figsize=(9, 3.2), sharex=True, layout="constrained")
money.plot(busy, prices, "o-", color="#0b62a4", label="Price")
money.plot(busy, policy.opportunity_costs, "s--", color="#666666", ms=4, label="Opportunity cost")
money.set_title(f"The price of a call, in {problem.currency}", loc="left")
money.legend(frameon=False, loc="upper left")
risk.plot(busy, policy.preemption_risks, "o-", color="#c4500a")
risk.set_title("The chance that it is evicted", loc="left")
risk.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
for axes in (money, risk):
    axes.set(xlabel="Channels in use when the call arrives", xticks=busy, ylim=(0, None))
    axes.grid(axis="y", color="#e6e6e6")
figure.savefig(HERE / "model.png", dpi=130)
