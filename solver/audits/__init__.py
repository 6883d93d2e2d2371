"""Whether a policy earns what it promised, judged on the broker's sales log. Start at `audit`.

`coverage` finds the time that the log covers. `promise` works out what the policy promised for that
time, and `quotes` what it expected of each quote. `measures` sets the promised `figures` beside the
observed ones, with intervals from `chance`. `causes` and `verdict` judge the gaps.
"""
