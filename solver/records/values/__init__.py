"""Stage 2 of reading a log: parse the text of cells into times, lengths and numbers.

Start at `forms`, which tells what kind of value a cell looks like. `times`, `durations` and
`numbers` parse the values.
"""
