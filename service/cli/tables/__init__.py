"""Print the commands' results as text tables or CSV. Start at `policies`, which prints prices.

`fits`, `audits` and `traffic` print the other results, and `clock` labels prices by day and time.
"""
