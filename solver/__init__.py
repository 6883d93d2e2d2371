"""Optimal prices for spare capacity in a loss system whose primary users preempt secondary ones.

    policy = solve(Problem(channels=7, primary_rate=3, preemption_cost=10, demand={...}))

The names below are the whole public interface; the modules inside the package are not part of it.
"""

from solver.audits.audit import audit
from solver.audits.results import Audit
from solver.errors import SolverError
from solver.estimates.demand.estimate import DemandEstimate, DemandStudy, estimate_demand
from solver.estimates.traffic import TrafficEstimate, estimate_traffic
from solver.fitting.fit import fit
from solver.fitting.inputs import fitting_timezone
from solver.fitting.results import Fit
from solver.models.evaluation import Evaluation, PriceList, evaluate
from solver.models.solving import solve
from solver.policy import SOLVER_VERSION, Policy
from solver.problem import Problem
from solver.records import (
    CallLog,
    LogOptions,
    SalesLog,
    read_log,
    read_logs,
    read_sales,
    read_sales_logs,
)
from solver.simulation.replay import replay
from solver.simulation.report import Simulation
from solver.simulation.synthetic import ReplaySettings, SimulationSettings, simulate

__all__ = [
    "SOLVER_VERSION",
    "Audit",
    "CallLog",
    "DemandEstimate",
    "DemandStudy",
    "Evaluation",
    "Fit",
    "LogOptions",
    "Policy",
    "PriceList",
    "Problem",
    "ReplaySettings",
    "SalesLog",
    "Simulation",
    "SimulationSettings",
    "SolverError",
    "TrafficEstimate",
    "audit",
    "estimate_demand",
    "estimate_traffic",
    "evaluate",
    "fit",
    "fitting_timezone",
    "read_log",
    "read_logs",
    "read_sales",
    "read_sales_logs",
    "replay",
    "simulate",
    "solve",
]
