"""Quotes: the price to offer a secondary now, given the calls in progress.

Start at `routes`. A source is warm when this process holds its prices in memory, and `fast_path`
gives the same answers for those without entering FastAPI. Both read a `policies.quote_table`.
"""
