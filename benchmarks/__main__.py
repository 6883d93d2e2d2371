import sys
from importlib import import_module

from benchmarks.measure import Report

NAMES = (
    *("solving", "models", "simulation", "logs", "fitting", "counters", "audits"),
    *("serving", "startup", "fleet", "refits"),
)

report = Report()
for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}")
    import_module(f"benchmarks.{name}").run(report)
sys.exit(f"Missed: {'; '.join(report.missed)}" if report.missed else 0)
