"""Read a sales log, which has a row for each secondary attempt, with its quote and outcome.

Files, tables and values are read as for a call log. Start at `layout`, which finds the columns.
`attempts` then parses the rows, and `repeats` drops duplicates.
"""
