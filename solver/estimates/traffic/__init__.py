"""Estimate the primaries' arrival and service rates from a call log. Start at `estimate`."""

from solver.estimates.traffic.estimate import TrafficEstimate, estimate_traffic

__all__ = ["TrafficEstimate", "estimate_traffic"]
