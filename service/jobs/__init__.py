"""Run slow work in other processes or in the background, so that it does not delay quotes.

Start at `pool`, which runs long computations in `worker` processes. `tasks` runs coroutines in the
background, and lets requests that need the same result share one.
"""
