"""The browser pages: the operator's console and the interactive API docs.

Start at `routes`, which serves both. The console's own code is in `static`.
"""
