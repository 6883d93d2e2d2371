"""Solve problems, and look up the resulting policies by id.

Start at `catalog`, which looks in `memory`, then in the store through `repository`, and solves only
what neither has.
"""
