"""The names of our keys in Redis.

Braces in a key pick its cluster slot. Policies spread over the cluster, while all market data
shares one slot, so that one script can change it atomically.
"""

HEADS, NAMES, CHANGES, PROBLEMS = (
    f"spotband:{{markets}}:{name}" for name in ("heads", "names", "changes", "problems")
)


def revisions(market: str) -> str:
    return f"spotband:{{markets}}:revisions:{market}"


def problem(policy_id: str) -> str:
    return f"spotband:{{{policy_id}}}:problem"


def solution(policy_id: str, version: str) -> str:
    return f"spotband:{{{policy_id}}}:solution:{version}"


def draft(key: str, writer: str) -> str:
    """Where a large value is put together, in the slot of `key`."""
    return f"spotband:{{{policy_id_in(key)}}}:draft:{writer}"


def policy_id_in(key: str) -> str:
    return key.partition("{")[2].partition("}")[0]


ANY_SOLUTION = solution("*", "*")
