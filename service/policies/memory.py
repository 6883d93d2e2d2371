"""An in-memory cache of the most recently used policies, bounded by their size in bytes."""

from collections import OrderedDict

from service.policies.solved import Solved


class Memory:
    def __init__(self, budget: float) -> None:
        self._room = budget
        self._policies: OrderedDict[str, Solved] = OrderedDict()

    def get(self, policy_id: str) -> Solved | None:
        solved = self._policies.get(policy_id)
        if solved:
            self._policies.move_to_end(policy_id)
        return solved

    def __contains__(self, policy_id: str) -> bool:
        return policy_id in self._policies

    def add(self, solved: Solved) -> None:
        self._drop(solved.id)
        self._policies[solved.id] = solved
        self._room -= solved.size
        # The newest stays whatever its size, or each of its quotes would wait on the store.
        while self._room < 0 and len(self._policies) > 1:
            self._drop(next(iter(self._policies)))

    def _drop(self, policy_id: str) -> None:
        if solved := self._policies.pop(policy_id, None):
            self._room += solved.size
