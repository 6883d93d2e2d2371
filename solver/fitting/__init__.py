"""Fit prices to a call log, assuming nothing about the primaries. Start at `fit`.

Primaries preempt, so secondaries never change what primaries do, and the log gives their count x(t)
exactly. Only the count y of secondaries is random: a birth-death chain on 0 … C − x(t). That turns
policy iteration into passes along the log, with no random draws.

`timeline` cuts the log into steps, and `passes` computes profits and opportunity costs along them.
`evidence` averages those costs over the hours that share prices, `search` runs the iteration, and
`backtest` reports what each period earned under prices that were not learned from it. With a sales
log, `attempts` judges prices by a replay of the real secondaries. `forecast`, `advice`,
`assumptions` and `warnings` say how far to trust the result.

Time is cut in four ways, each inside the one before:

- A *stretch* is unbroken recording, between the log's gaps.
- A *period* is a week, or a day in a short log. Periods are held out in *folds*: each alone, or
  several together in a long log.
- A *piece* lasts while the prices, the demand and the period stay the same: an hour at most.
- A *step* lasts while x stays the same too, and is so short that y changes at most once.

A *row* has a price for each occupancy. A *calendar* says which hours of the week share a row.
"""
