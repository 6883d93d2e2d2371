"""Markets: lasting names for a cell's current problem, each with a history of revisions.

A market's "head" is its latest record, which may say that the market was deleted. Start at
`routes`, which read and change heads through `registry`. Quotes use `mirror`, a copy of every head
in memory. `poller` reads the store's `changes` to update the mirror, and wakes the clients that are
long-polling the change `feed`.
"""
