"""Stage 5, calls: from rows of values to calls, or to the periods of a counter report.

`gathering` makes the one pass over the rows. `joining` then makes calls of them, or `periods` a
counter report, and `warnings` checks the result.
"""
