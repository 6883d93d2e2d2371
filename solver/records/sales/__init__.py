"""The sales log: a row for each secondary attempt, with its quote and what came of it.

Its files, tables and values are read as a call log's are. `layout` finds its columns, `attempts`
reads its rows, and `repeats` counts each attempt once.
"""
