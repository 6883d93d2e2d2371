"""Prices fitted to a call log, with nothing assumed about the primaries.

Primaries preempt, so secondaries never change what primaries do, and the log gives their count x(t)
exactly. Only the count y of secondaries is random: a birth-death chain on 0 … C − x(t). That turns
policy iteration into passes along the log, with no random draws.

`path` cuts the log into steps, and `passes` goes along them. `calendars` pools the opportunity
costs found into rows of prices, `search` iterates and chooses among them, and `backtest` reports
what each period earned under prices that were not learned from it.
"""
