"""Read and alter the solutions cached in SQLite or Redis directly, bypassing the service."""

import sqlite3

import redis

from solver import SOLVER_VERSION


class Solutions:
    def __init__(self, folder, settings):
        self.redis = "redis_url" in settings and redis.from_url(settings["redis_url"])
        self.db = self.redis or sqlite3.connect(folder / "spotband.sqlite3", isolation_level=None)
        self.close = self.db.close

    def get(self, policy_id):
        if self.redis:
            return self.redis.get(_key(policy_id))
        query = "SELECT record FROM solutions WHERE id = ? AND version = ?"
        return (self.db.execute(query, [policy_id, SOLVER_VERSION]).fetchone() or [None])[0]

    def set(self, policy_id, record):
        if not self.redis:
            self.db.execute("UPDATE solutions SET record = ? WHERE id = ?", [record, policy_id])
        elif record:
            self.redis.set(_key(policy_id), record)
        else:
            self.redis.delete(_key(policy_id))

    def age(self, policy_id):
        """Relabel a policy's cached solution as the work of the previous solver version."""
        before = str(int(SOLVER_VERSION) - 1)
        if self.redis:
            self.redis.rename(_key(policy_id), _key(policy_id, before))
        else:
            self.db.execute("UPDATE solutions SET version = ? WHERE id = ?", [before, policy_id])


def _key(policy_id, version=SOLVER_VERSION):
    return f"spotband:{{{policy_id}}}:solution:{version}"
