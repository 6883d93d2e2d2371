"""The paper's tables and examples beside Spotband's results: python examples/paper_tables.py"""

from typing import Any

from solver import Policy, Problem, solve


def line(rate: float, price: float) -> dict[str, Any]:
    return {"kind": "linear", "max_rate": rate, "max_price": price}


def small_cell(**fields: Any) -> Policy:
    return solve(Problem(channels=7, demand=line(4, 4), price_step=0.5, **fields))


def profits(channels: int, step: float) -> list[float]:
    cell = {"channels": channels, "primary_rate": 0.78 * channels, "preemption_cost": 100}
    cell |= {"demand": line(10, 10), "price_step": step}
    policies = (solve(Problem(**cell, strategy=name)) for name in ("dynamic", "static"))
    return [policy.metrics.profit_rate for policy in policies]


def show(what: str, printed: object, ours: float | list[float] | None) -> None:
    listed = " ".join(f"{v:g}" for v in ours) if isinstance(ours, list) else f"{ours:.5f}"
    print(f"{what:34}{printed!s:26}{listed}")


print(f"{'':34}{'Paper':26}Spotband")
TABLE_I = {100: (9.671, 3.518), 150: (18.209, 14.632), 200: (22.583, 21.365), 250: (24.243, 23.921)}
for channels, printed in TABLE_I.items():
    for name, theirs, ours in zip(
        ("dynamic", "static"), printed, profits(channels, 1e-4), strict=True
    ):
        show(f"Table I, C={channels}, {name}", theirs, ours)
for step in (0.0001, 0.002, 0.001, 0.02, 0.01):
    dynamic, static = profits(150, step)
    show(f"Table II, step {step}, dynamic", "17.8833" if step == 0.01 else "18.2090", dynamic)
    show(f"Table II, step {step}, static", "14.6327", static)
show("Table II's cell, step 1, dynamic", "", profits(150, 1)[0])

show("Example IV.1, prices", "Fig. 2", small_cell(primary_rate=3, preemption_cost=10).prices)
qos = small_cell(primary_rate=3, preemption_cost=10, qos={"sensitivity": 10})
show("Example V.1, prices", "2 2 2.5 2.5 2.5 3 4", qos.prices)
show("Example V.1, P_T", 0.0731, qos.metrics.preemption_probability)

for example, mode, diagonals in (("V.2", "joint", [4]), ("V.3", "sequential", [3, 5])):
    pricing = {"demand": line(10, 10), "price_step": 1, "mode": mode}
    rows = small_cell(preemption_cost=7, primary_pricing=pricing).rows
    for total in diagonals:
        prices = [rows[x].prices[total - x] for x in range(total + 1)]
        show(f"Example {example}, prices on x+y={total}", "not all equal", prices)
show("Example V.3, primaries' prices", "5 5 5 5 4 4 3", [row.primary_prices[0] for row in rows])
show("Example V.3, primaries' rates", "", [10 - row.primary_prices[0] for row in rows])
