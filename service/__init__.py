"""Spotband's HTTP service and command line. Nothing in here is a public Python interface."""
