"""Judge from a sales log whether a policy earns what it promised. Start at `audit`.

A policy's *promise* is its own predicted metrics, above all its profit rate.

`coverage` finds the time that the log covers. `promise` works out what the policy promised for that
time, and `quotes` what it expected of each quote. `measures` compares promised and observed values,
using the types in `figures` and intervals from `chance`. `causes` explains the differences, and
`verdict` judges them.
"""
