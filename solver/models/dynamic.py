"""The base model: choose a price for every state, to maximise the long-run average profit."""

from solver.chains.occupancy import OccupancyChain
from solver.chains.state.chain import StateChain
from solver.policy import Policy
from solver.policy.menu import Menu
from solver.problem import Problem

Chain = OccupancyChain | StateChain


def chain_of(problem: Problem) -> Chain:
    """Return the occupancy chain of `problem`'s cell, or the (x, y) chain if its options need it.

    Unequal call lengths, a limited number of users (`sources`) and a waiting room need the (x, y)
    chain. The models for `daily` and `primary_pricing` build chains of their own.
    """
    if problem.secondary_service_rate or problem.sources or problem.waiting_room:
        return StateChain.of(problem)
    return OccupancyChain.of(problem)


def solve(problem: Problem, menu: Menu) -> Policy:
    chain = chain_of(problem)
    best = chain.optimise(menu)
    if isinstance(chain, StateChain):
        return chain.policy(problem, best.offers, best.gap)
    return chain.policy(problem, best.offers, best.gap, costs=best.costs)
