"""The pricing models, each with a `solve` that turns a problem into a policy.

Start at `solving`, which picks the model, and then `dynamic`, the base model. The others each
answer one field of the problem:

- `single_price`: `strategy`, for one price always or below a threshold.
- `discounted`: `discount`, for discounted profit in place of the long-run average.
- `capped`: `max_preemption_probability`, a cap on P_T, the share of admitted calls that is evicted.
- `qos`: `qos`, for demand that falls as P_T rises.
- `primary_pricing`: `primary_pricing`, for primaries who pay too.
- `daily`: `daily`, for prices by time of day.
- `fitted`: `fitted`, for prices that `solver.fitting` has already found.

The remaining options change only the chain (see `solver.chains`). `evaluation` scores a user's own
prices against the model's.
"""
