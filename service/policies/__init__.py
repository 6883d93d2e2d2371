"""Solving problems, and finding their policies again by id.

Start at `catalog`, which looks in `memory`, then in the store through `repository`, and solves only
what neither has.
"""
