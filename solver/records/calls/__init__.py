"""Stage 5 of reading a log: turn a table's rows into calls, or a counter report's periods.

Start at `gathering`, which parses the rows in one pass. `joining` then merges them into calls, or
`periods` builds a counter report, and `warnings` checks the result.
"""
