"""Stage 4 of reading a log: decide each column's role, such as start, duration or call id.

Both headers and values are used. Start at `choosing`, which makes the choices in order. `names`
lists the usual headers for each role.
"""
