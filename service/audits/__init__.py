"""Whether each market earns what it promised.

Start at `routes`. An audit runs in a solver process, `latest` keeps a market's most recent one, and
`overview` sets it beside the promise for a whole fleet.
"""
