"""Quotes: the price to offer a secondary now, given the calls in progress.

Start at `routes`. `fast_path` answers most of the same requests sooner, before they reach FastAPI.
Both use `sources` to find the `policies.quote_table` of the policy or market that a request names.
"""
