"""Where problems, solutions, markets and audits last: SQLite or Redis.

Start at `interface`, which both stores follow, and `records`, the form of every stored value.
"""
