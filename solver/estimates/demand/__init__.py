"""The secondaries' demand, from a broker's own records.

`sales` learns it from a sales log, with `acceptance` and `lengths`. `estimate` learns it from
trials at fixed prices, with `curves`, and `probing` names the next price to try.
"""
