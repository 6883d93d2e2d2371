"""Stage 4, roles: which column holds what, by its name and by its values.

`choosing` makes the choices in order, and `names` lists the headers that each role goes by.
"""
