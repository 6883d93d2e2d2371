"""Which options work together."""

from itertools import combinations

from solver.fields import refuse

# Any other pair is refused.
_PAIRS = [
    {"strategy", "preemptive"},
    {"strategy", "max_preemption_probability"},
    {"preemptive", "discount"},
    {"preemptive", "secondary_service_rate"},
    {"preemptive", "daily"},
    {"preemptive", "sources"},
    {"primary_pricing", "secondary_service_rate"},
    {"secondary_service_rate", "max_preemption_probability"},
    {"secondary_service_rate", "sources"},
    {"secondary_service_rate", "waiting_room"},
    {"max_preemption_probability", "sources"},
    {"max_preemption_probability", "waiting_room"},
    {"sources", "waiting_room"},
]
# Any of these at once. Of `daily`, a fit uses the secondaries' factors.
_WITH_A_FIT = {"secondary_service_rate", "max_preemption_probability", "daily"}


def check_fittable(options: list[str]) -> None:
    for option in options:
        if option not in _WITH_A_FIT:
            message = f"{option} cannot be combined with fitted prices: leave it at its default"
            refuse("unsupported_combination", message, option)


def check_combination(options: list[str]) -> None:
    for first, second in combinations(options, 2):
        if {first, second} not in _PAIRS:
            message = f"{first} cannot be combined with {second}: leave one of them at its default"
            refuse("unsupported_combination", message, first, second)
