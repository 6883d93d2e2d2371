"""Estimate a problem's fields from records.

Start at `traffic.estimate` for the primaries' rates. For the secondaries' demand, start at
`demand.sales` with a sales log, or at `demand.estimate` with trials at fixed prices.
"""
