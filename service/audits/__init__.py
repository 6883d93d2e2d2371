"""Audits, which check on a sales log whether a market earns the profit that its policy predicts.

Start at `routes`. An audit runs in a solver process, `latest` stores each market's most recent one,
and `overview` lists every market with its prediction (its "promise") and that audit.
"""
