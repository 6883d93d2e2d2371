"""The occupancy chain over a day whose arrival rates change from slot to slot.

Start at `chain`. `mesh` cuts the day into time steps, and `periodic` integrates along them until
the solution repeats from day to day. `earnings` turns that into metrics, and `accuracy` refines the
mesh until those settle.
"""
