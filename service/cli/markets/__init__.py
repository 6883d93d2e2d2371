"""`spotband markets`: the command line's client of a running server.

Start at `commands`. Each longer command has a module of its own, and they all reach the server
through `client`. Those that need the solver are imported only when their command runs.
"""
