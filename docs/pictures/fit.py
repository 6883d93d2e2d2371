"""Draw fit.svg: the load in the tutorial's log, and the prices fitted to it."""

import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import solver

HERE = Path(__file__).parent
CHANNELS, WEEKS = 20, 4
demand = {"kind": "linear", "max_rate": 15, "max_price": 12}

calls = subprocess.check_output([sys.executable, HERE / "../../examples/make_calls.py", "1", "4"])
log = solver.read_log(calls, solver.LogOptions(timezone="Europe/Rome"))
policy = solver.fit({"channels": CHANNELS, "preemption_cost": 20, "demand": demand}, log).policy

monday = log.starts[0] - (log.starts[0] + log.utc_offsets[0]) % 86_400
hours = np.arange(0, 168, 0.25)
times = monday + 3600 * (hours + 168 * np.arange(WEEKS)[:, None])
ends = np.sort(log.starts + log.durations)
load = np.searchsorted(log.starts, times) - np.searchsorted(ends, times)
prices = np.array([np.where(row.admit, row.prices, np.nan) for row in policy.rows])

plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "spotband", "font.size": 10})
figure, (above, below) = plt.subplots(2, sharex=True, figsize=(9, 4.6), layout="constrained")
above.fill_between(hours, load.min(0), load.max(0), color="#c6dbef", lw=0, label="range")
above.plot(hours, load.mean(0), color="#08519c", lw=1.2, label="mean")
above.axhline(CHANNELS, color="#555555", ls="--", lw=1, label="channels")
above.set(ylabel="Primary calls", ylim=0, title="Four weeks of load")
above.legend(frameon=False, loc="upper right", ncols=3)
colours = plt.get_cmap("YlOrRd").with_extremes(bad="#d9d9d9")
extent = 0, 168, -0.5, CHANNELS - 0.5
image = below.imshow(
    prices[policy.schedule.hours].T, colours, origin="lower", aspect="auto", extent=extent
)
image.set_interpolation("none")
below.set(
    ylabel="Channels in use", title="The fitted price (grey: refused)", yticks=range(0, 20, 5)
)
below.set_xticks(range(0, 169, 24), [])
below.set_xticks(range(12, 168, 24), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], minor=True)
below.tick_params(which="minor", length=0)
above.tick_params(which="minor", length=0)
figure.colorbar(image, label="EUR a call", pad=0.01)
figure.savefig(HERE / "fit.svg", metadata={"Date": None, "Creator": None})
