"""Quotes: the price to offer a secondary now, given the calls in progress.

Start at `routes`. A quote's "source" is a policy or a market, and is "warm" when this process has
its prices in memory. `fast_path` gives the routes' answers for warm sources without entering
FastAPI. Both read the prices from a `policies.quote_table`.
"""
