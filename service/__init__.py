"""Spotband's HTTP service and command line.

Start at `app`, which builds the service, or at `cli` for the commands. Nothing in here is a public
Python interface.
"""
