"""Estimate the secondaries' demand from a broker's records. Start at `sales` or `estimate`.

`sales` learns demand from a sales log, using `acceptance` and `lengths`. `estimate` learns it from
trials at fixed prices, using `curves`, and `probing` chooses the next price to try.
"""
