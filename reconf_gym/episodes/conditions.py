"""What episodes are played under, apart from their jobs."""

from dataclasses import dataclass
from fractions import Fraction

from reconf_gym.errors import InputError, of_type, one_of, truth_value, whole_number
from reconf_gym.model import limits
from reconf_gym.model.network import PAPER, Network, setup_rounds
from reconf_gym.model.objectives import OBJECTIVE_NAMES, OBJECTIVES
from reconf_gym.model.speed import exact_speed

_RANGES = {
    "nodes": (2, limits.MAX_NODES),
    "max_degree": (1, limits.MAX_DEGREE),
    "max_jobs": (1, limits.MAX_ROWS),
    "max_rounds": (1, limits.MAX_ROUNDS),
    "max_episode_steps": (1, 2**62),
}


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The settings that `play` and `Episodes` need. Change one with `dataclasses.replace`.

    Args:
        speed, objective, strict, record, max_rounds, max_episode_steps: As in `gym.make`.
        network: The network of each episode that does not bring its own.
        max_jobs: The rows that a policy sees, unless it is a `Rule` or was built for a number of
            its own. None is every alive job.
        nodes, max_degree: What the observation has room for. An instance with fewer nodes is
            padded with idle ones. `play` takes each instance's own where they are None.
        count_setups: Count set-ups in the paper's model too, where that takes extra time.
        groups: Whether episodes may have coflows. The observation then shows them under any
            objective: as `groups` if they are what is charged, and else as `runs`.
        stages: Whether episodes may have stages, and the observation has their keys. `play` sets
            it for an instance that has some.
        announce: Whether announced jobs have rows. Without them, time with no job alive is
            skipped. `play` sets it by the policy's `sees_announced`.

    Examples:
        >>> Conditions(speed=2.5, network=Network(delay=4)).speed
        Fraction(5, 2)
    """

    speed: Fraction = Fraction(1)
    objective: str = "flow"
    network: Network = PAPER
    max_jobs: int | None = None
    max_rounds: int | None = None
    max_episode_steps: int | None = None
    nodes: int | None = None
    max_degree: int | None = None
    strict: bool = False
    record: bool = False
    count_setups: bool = False
    groups: bool = False
    stages: bool = False
    announce: bool = True

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["speed"] = exact_speed(self.speed)
        one_of("objective", self.objective, OBJECTIVES)
        of_type("network", self.network, Network)
        for name in ("strict", "record", "count_setups", "groups", "stages", "announce"):
            fields[name] = truth_value(name, fields[name])
        for name, (low, high) in _RANGES.items():
            if fields[name] is not None:
                fields[name] = whole_number(name, fields[name], low, high)


def shown_features(conditions: Conditions, action_mode: str) -> frozenset[str]:
    """Return the features whose keys the observation has."""
    used = {
        "sequential": action_mode == "sequential",
        "network": conditions.network != PAPER,
        "delay": conditions.network.delay > 0,
        "groups": conditions.objective == "coflow",
        "runs": shows_runs(conditions),
        "stages": conditions.stages,
    }
    return frozenset(name for name, is_used in used.items() if is_used)


def shows_runs(conditions: Conditions) -> bool:
    """Whether there may be coflows that neither `groups` nor `stages` shows."""
    return conditions.groups and conditions.objective != "coflow" and not conditions.stages


def follows_circuits(conditions: Conditions) -> bool:
    """Whether rounds need more than the paper's service."""
    return conditions.count_setups or conditions.network != PAPER


def most_circuits(conditions: Conditions) -> int:
    """Return how many circuits can stand at once, or 0 if they are not followed."""
    most = (conditions.nodes or 0) * (conditions.max_degree or 0) // 2
    if most > limits.MAX_CIRCUITS and conditions.network.delay:
        raise InputError(
            f"with a delay, nodes times the largest degree may be {2 * limits.MAX_CIRCUITS:,} "
            f"at most, not {2 * most:,}"
        )
    return most if follows_circuits(conditions) and most <= limits.MAX_CIRCUITS else 0


def require_shown(network: Network, conditions: Conditions) -> None:
    """Refuse an episode's own network if the observation has no keys to show it."""
    made_for = conditions.network
    if (network.delay and not made_for.delay) or (network != PAPER and made_for == PAPER):
        raise InputError(
            f"an episode on {network} needs observation keys that an env made for {made_for} "
            "lacks; make the env with such a network"
        )


def require_endless_objective(objective: str) -> None:
    """Refuse the objectives that only an episode with an end has."""
    if objective in ("completion", "makespan"):
        raise InputError(f"endless traffic (horizon=None) has no {OBJECTIVE_NAMES[objective]}")


def default_round_limit(last_appearance: int, size: int, network: Network, speed: Fraction) -> int:
    """Return the round at which an episode is truncated. A policy that moves a unit whenever a
    circuit could be ready never reaches it."""
    return 3 * last_appearance + size * (1 + setup_rounds(network, speed))
