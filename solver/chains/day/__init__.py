"""The occupancy chain over a day whose arrival rates change from slot to slot.

Start at `chain`. `mesh` cuts the day into time steps, and `periodic` integrates the chain's
differential equations over them until the solution repeats from day to day. `earnings` turns that
solution into metrics, and `accuracy` shortens the steps until the metrics stop changing.
"""
