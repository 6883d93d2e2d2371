"""The chain on (x, y), for models in which the mix of primaries and secondaries matters.

Start at `chain`. `lattice` numbers the states, and `transitions` gives the rates between them.
`long_run` finds each state's share of time, and its relative value: the extra future profit of
starting there. `marginal` finds the opportunity costs, and `risks` the chances of eviction.
`dissection` is a fast linear solver, which `risks` uses when primaries are priced.
"""
