"""Call logs, and the traffic they show: bytes in, rates out."""

from solver.traffic.estimate import TrafficEstimate, estimate_traffic
from solver.traffic.log import CallLog, read_log
from solver.traffic.options import LogOptions
from solver.traffic.skipped import Skipped

__all__ = ["CallLog", "LogOptions", "Skipped", "TrafficEstimate", "estimate_traffic", "read_log"]
