"""`spotband markets`: the commands that manage the markets of a running server, over HTTP.

Start at `commands`. Each longer command has a module of its own, and they all reach the server
through `client`. Modules that need the solver are imported only when their command runs.
"""
