"""The memory that a fitted market takes in Redis and in a worker, for sizing a deployment."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import solver
from benchmarks.measure import linear
from service.policies.solved import solve
from tests.support.sales import quoting, sell
from tests.support.servers import Redis, Service
from tests.support.traffic import draw_calls, log_of, office

_MARKETS = 100


def _fitted_cell(channels: int) -> tuple[solver.Policy, bytes]:
    """Return a policy fitted on eight made-up weeks, and a CSV log of a week's sales under it.

    Primaries average 100 calls an hour, and peak in office hours.
    """
    hours = 0.85 * channels / 330
    fields = {"channels": channels, "preemption_cost": 30, "demand": linear(30, 10)}
    log = log_of(*draw_calls(330, 8, mean_hours=hours, shape=office))
    policy = solver.fit(fields, log).policy
    primaries = draw_calls(330, 1, seed=1, mean_hours=hours, shape=office)
    attempts = draw_calls(30, 1, seed=2, mean_hours=hours)
    would_pay = np.random.default_rng(3).uniform(0, 10, attempts[0].size)
    return policy, sell(quoting(policy), channels, primaries, attempts, would_pay).csv()


def _twin(problem: solver.Problem, number: int) -> dict[str, object]:
    """Return a fitted problem's fields, with a tiny change that gives each `number` its own id.

    Markets with the same id would share what is stored, and so seem smaller.
    """
    twin = problem.model_copy(update={"preemption_cost": 30 + number / 1000})
    fields = twin.model_dump(mode="json", exclude_defaults=True, exclude={"fitted"})
    return fields | {"fitted": problem.fitted.with_checksums(fields).model_dump(mode="json")}


def measure(channels: int, folder: Path) -> str:
    policy, sales = _fitted_cell(channels)
    with Redis(folder) as redis, Service(folder, redis_url=redis.url) as service:

        def used() -> float:
            return redis.client.info("memory")["used_memory_dataset"] / _MARKETS / 1000

        empty = used()
        for number in range(_MARKETS):
            path = f"/v1/markets/cell-{number}"
            service.client.put(path, json=_twin(policy.problem, number)).raise_for_status()
        published = used()
        for number in range(_MARKETS):
            service.client.post(
                f"/v1/markets/cell-{number}/audits",
                content=sales,
                headers={"Content-Type": "text/csv"},
            ).raise_for_status()
        audited = used()
        redis.client.delete(*(key for key in redis.client.scan_iter() if redis.client.ttl(key) > 0))
        lasting = used()
    return (
        f"{channels} channels, {len(policy.rows)} rows of prices. In Redis, KB for each market: "
        f"{lasting - empty - (audited - published):.0f} for a revision, "
        f"{audited - published:.1f} for its audit, {audited - lasting:.0f} of cache. "
        f"In a worker: {solve(policy.problem).size / 1000:.0f} KB."
    )


if __name__ == "__main__":
    for channels in (30, 100):
        with TemporaryDirectory() as folder:
            print(measure(channels, Path(folder)))
