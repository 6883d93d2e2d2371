"""The API for estimating traffic and demand, and for simulating, replaying and fitting policies.

Start at `routes`, whose computations are in `jobs`. `fits` has the routes that fit to a call log.
"""
