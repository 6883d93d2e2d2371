"""Work that must not hold up quotes.

Start at `pool`, which runs long computations in `worker` processes. `tasks` runs coroutines in the
background, and lets requests that need the same result share one.
"""
