"""Call-by-call simulation. It reads a policy's prices and uses none of the solver's formulas.

Start at `synthetic`, which draws the primaries, or at `replay`, which takes them from a log. Both
drive a `run`, which feeds callers from `arrivals` to the cell in `engine`, at the prices in
`tariff`. `report` turns the counts into metrics with intervals.
"""
