"""Persistent storage for problems, solutions, markets and audits, in SQLite or Redis.

Start at `interface`, which both stores implement, and `records`, the format of every stored value.
"""
