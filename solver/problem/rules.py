"""Which of a problem's options work together, and how large a problem each can take."""

from itertools import combinations

from solver.fields import refuse
from solver.problem.options import Daily, Discount

# The pairs of options that work together. Any other pair is refused.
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
# The options that a fit takes, in any mix. Of `daily`, it uses only the secondaries' factors.
_WITH_A_FIT = {"secondary_service_rate", "max_preemption_probability", "daily"}

MAX_CHANNELS = 100_000
MAX_FITTED_CHANNELS = 1000
MAX_STEPS = 100_000
MAX_STEPS_TIMES_CHANNELS = 200_000_000
MAX_SLOTS_TIMES_CHANNELS = 240_000

# Every option that changes the model, with its limit on channels.
OPTIONS = {
    "strategy": 10_000,
    "preemptive": MAX_CHANNELS,
    "discount": MAX_CHANNELS,
    "qos": 10_000,
    "primary_pricing": 300,
    "secondary_service_rate": 300,
    "max_preemption_probability": 10_000,
    "daily": 10_000,
    "sources": 300,
    "waiting_room": 300,
}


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


def check_channels(channels: int, options: list[str]) -> None:
    limit, because = min(
        ((OPTIONS[name], f" with {name}") for name in options), default=(MAX_CHANNELS, "")
    )
    if channels > limit:
        refuse("limit_exceeded", f"The limit is {limit:,} channels{because}", "channels")


def check_fitted_channels(channels: int) -> None:
    if channels > MAX_FITTED_CHANNELS:
        message = f"The limit is {MAX_FITTED_CHANNELS:,} channels with a fit"
        refuse("limit_exceeded", message, "channels")


def check_horizon(discount: Discount, channels: int) -> None:
    limit = min(MAX_STEPS, MAX_STEPS_TIMES_CHANNELS // channels)
    if discount.steps and discount.steps > limit:
        message = (
            f"The limit is {limit:,} steps at {channels:,} channels. "
            "Leave out steps for an infinite horizon"
        )
        refuse("limit_exceeded", message, "discount")


def check_cycle(daily: Daily, channels: int, call_lengths_per_day: float) -> None:
    limit = MAX_SLOTS_TIMES_CHANNELS // channels
    if len(daily.primary) > limit:
        refuse("limit_exceeded", f"The limit is {limit} slots at {channels:,} channels", "daily")
    if call_lengths_per_day < 0.999:
        message = "The limit with daily is a mean call length of one day. Check time_unit"
        refuse("limit_exceeded", message, "service_rate")
