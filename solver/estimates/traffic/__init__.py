"""The traffic that a call log shows: calls in, rates out. Start at `estimate`."""

from solver.estimates.traffic.estimate import TrafficEstimate, estimate_traffic

__all__ = ["TrafficEstimate", "estimate_traffic"]
