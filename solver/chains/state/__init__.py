"""The chain on (x, y), for models in which the mix of primaries and secondaries matters.

Start at `chain`. `lattice` numbers the states, and `transitions` gives the rates between them.
`long_run` solves for the distribution and the relative values, `marginal` for the opportunity
costs, and `risks` for the chances of eviction, with `dissection` where that takes many systems.
"""
