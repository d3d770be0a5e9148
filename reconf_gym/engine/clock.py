"""What follows from an episode's clock."""

from reconf_gym.jit.compiling import helper
from reconf_gym.jit.records import Record


@helper
def is_running(clock: Record) -> bool:
    return not (clock.terminated or clock.truncated or clock.paused)


@helper
def slots(clock: Record, rounds: int) -> float:
    return float(rounds) * clock.speed_denominator / clock.speed_numerator


@helper
def first_round(clock: Record, release: int) -> int:
    """Return `ceil(speed * release)`. The plain product could overflow."""
    above, below = clock.speed_numerator, clock.speed_denominator
    if below == 1:
        return release * above
    return release // below * above - -(release % below) * above // below


@helper
def whole_slots(clock: Record, rounds: int) -> int:
    """Return `ceil(rounds / speed)`, in the same way."""
    above, below = clock.speed_numerator, clock.speed_denominator
    return rounds // above * below - -(rounds % above) * below // above


@helper
def lag(clock: Record, appears: int) -> float:
    """Return the slots from a release to the start of its first round, `appears`."""
    if clock.speed_denominator == 1:
        return 0.0
    numerator = clock.speed_numerator
    return (appears % numerator * clock.speed_denominator % numerator) / numerator


@helper
def links_needed(clock: Record, job: Record) -> int:
    """Return the most links that a job can use."""
    rate = clock.circuit_rate
    return job.remaining if rate == 1 else (job.remaining + rate - 1) // rate
