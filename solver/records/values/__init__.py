"""Stage 2, values: from the text of cells to times, lengths and numbers.

`forms` tells what kind of value a cell looks like. `times`, `durations` and `numbers` read it.
"""
