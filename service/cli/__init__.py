"""The `spotband` command line. Start at `commands`, which names each subcommand's module.

`fitting` holds `spotband fit`, `markets` is the client of a running server, and `tables` prints
results.
"""
