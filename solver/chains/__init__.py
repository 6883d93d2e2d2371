"""The Markov chains on which prices are evaluated. Start at `occupancy`, the simplest.

A chain takes offers, and gives their opportunity costs, eviction risks and metrics.

- `occupancy`: the state is the count of busy channels. Most models need no more.
- `state`: the state is (x, y), the primaries and the secondaries apart. It serves unequal call
  lengths, a limited number of users, a waiting room and priced primaries.
- `day`: the occupancy chain, with arrival rates that follow the time of day.
- `iteration`: policy iteration, which alternates a chain's costs with a menu's best offers.
- `stack`: many policies on one chain at once, for searches that must keep evictions rare.

The symbols are those of the paper cited in docs/paper.md: C channels, x primaries, y secondaries,
the primaries' arrival rate λ₁, the service rate μ, an eviction's cost K, and the discount rate α.
"""
