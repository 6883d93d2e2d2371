"""Markets: lasting names for a cell's current problem, each with a history of revisions.

A market's head is its latest record, which may say that it was deleted. Start at `routes`, which
read and change heads through `registry`. Quotes use `mirror`, a copy of every head in memory.
`poller` keeps that up with the store's `changes`, and wakes the `feed` that followers wait on.
"""
