"""What a user's own list of prices earns, and how far that is from the best prices."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from solver.chains.day.accuracy import metrics_over_a_day
from solver.chains.state.chain import StateChain
from solver.fields import Document, NonNegative, Result, optional, refuse, sized
from solver.metrics import Metrics
from solver.models.dynamic import chain_of
from solver.models.qos.settling import SensitiveDemand
from solver.models.solving import solve
from solver.policy.menu import Offers, menu_of
from solver.problem import Problem
from solver.problem.rules import MAX_CHANNELS

_BY_OCCUPANCY = sized(1, MAX_CHANNELS, "entries")


class PriceList(Document):
    """A problem, and the prices to try on it."""

    problem: Problem = Field(
        description="Any problem without `discount`, `primary_pricing` or `fitted`."
    )
    prices: Annotated[list[NonNegative], _BY_OCCUPANCY] = Field(
        description="A price for each occupancy 0 … C−1, on the grid or not. "
        "One above the top price draws no one.",
    )
    admit: Annotated[list[StrictBool], _BY_OCCUPANCY] | None = optional(
        "False where calls are refused. Default: all true."
    )

    @model_validator(mode="after")
    def _fits_the_problem(self) -> Self:
        if self.problem.fitted:
            message = (
                "prices cannot be evaluated with fitted, whose traffic is a log and not a model: "
                "replay a policy on the log, or fit again and compare the backtests"
            )
            refuse("unsupported_combination", message, "prices")
        for option in ("discount", "primary_pricing"):
            if getattr(self.problem, option):
                message = f"prices cannot be evaluated with {option}: leave it out of the problem"
                refuse("unsupported_combination", message, "prices")
        channels = self.problem.channels
        for name, entries in (("prices", self.prices), ("admit", self.admit)):
            if entries is not None and len(entries) != channels:
                message = f"Give {channels} entries, one for each occupancy, not {len(entries)}"
                refuse("invalid", message, name)
        return self


class Evaluation(Result):
    """What a price list earns, and what it leaves on the table."""

    metrics: Metrics = Field(description="Long-run averages under the given prices.")
    optimality_gap: float = Field(
        description="The profit rate of the problem's answer, less this one. Prices that the "
        "problem does not allow (off the grid, outside the strategy or over the cap) can make it "
        "negative. So can any prices against a `qos` equilibrium, which is not the most profitable."
    )
    warnings: list[str] = Field(description="What to know about these prices.")


def evaluate(price_list: PriceList) -> Evaluation:
    """Return the metrics of `price_list`, and how much more the solver's own prices earn."""
    problem = price_list.problem
    menu = menu_of(problem.demand, problem.price_step)
    offers = menu.listed(np.array(price_list.prices), np.array(price_list.admit or True))
    if problem.daily:
        metrics, warnings = metrics_over_a_day(problem, problem.daily, offers)
    else:
        metrics, warnings = _metrics(problem, offers), []
    cap = problem.max_preemption_probability
    if cap is not None and metrics.preemption_probability > cap:
        warnings.append(f"these prices break the cap of {cap:g} on the preemption probability")
    gap = solve(problem).metrics.profit_rate - metrics.profit_rate
    if problem.qos and problem.qos.mode == "equilibrium" and gap < -1e-9 * abs(metrics.profit_rate):
        warnings.append(
            "the gap is negative because it is measured from the qos equilibrium, whose prices "
            "ignore the callers that evictions drive away: set qos.mode to anticipating to "
            "measure it from the most profitable prices"
        )
    return Evaluation(metrics=metrics, optimality_gap=gap, warnings=warnings)


def _metrics(problem: Problem, offers: Offers) -> Metrics:
    chain = chain_of(problem)
    if isinstance(chain, StateChain):
        return chain.metrics(offers[(chain.lattice.x + chain.lattice.y)[chain.quoted]])
    if problem.qos:
        chain = SensitiveDemand(chain, problem.qos.sensitivity).settle(offers).chain
    return chain.metrics(offers)
