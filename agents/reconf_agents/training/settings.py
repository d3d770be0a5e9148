"""The ranges of the methods' settings, and those of the two that would need torch to import."""

from dataclasses import dataclass
from typing import Any

from reconf_gym.errors import InputError, real_number, whole_number

_LIMITS: dict[str, tuple[Any, float, float]] = {
    "steps": (whole_number, 1, 10**15),
    "envs": (whole_number, 2, 2**16),
    "learning_rate": (real_number, 1e-9, 10),
    "gamma": (real_number, 0, 1),
    "gae_lambda": (real_number, 0, 1),
    "noise": (real_number, 1e-6, 10),
    "rollout": (whole_number, 2, 10**6),
    "batch_size": (whole_number, 2, 10**6),
    "epochs": (whole_number, 1, 1000),
    "entropy": (real_number, 0, 10),
    "clip_range": (real_number, 1e-6, 10),
}
_MOST_STEPS_IN_A_ROLLOUT = 2**21  # they are all kept in memory


@dataclass(frozen=True)
class TDSettings:
    steps: int = 1_000_000
    envs: int = 1024
    learning_rate: float = 0.003
    gamma: float = 1.0
    gae_lambda: float = 0.8
    noise: float = 0.2
    rollout: int = 9
    batch_size: int = 256

    def __post_init__(self) -> None:
        _check(vars(self))


@dataclass(frozen=True)
class PPOSettings:
    steps: int = 2_000_000
    envs: int = 256
    learning_rate: float = 0.003
    gamma: float = 0.98
    gae_lambda: float = 0.9
    noise: float = 0.25
    rollout: int = 32
    batch_size: int = 1024
    epochs: int = 2
    entropy: float = 0.0
    clip_range: float = 0.2

    def __post_init__(self) -> None:
        _check(vars(self))


def check_ranges(settings: dict[str, Any]) -> None:
    """Check the `vars` of any method's settings, and give each its exact type."""
    for name, value in settings.items():
        check, low, high = _LIMITS[name]
        settings[name] = None if value is None else check(name, value, low, high)


def _check(settings: dict[str, Any]) -> None:
    check_ranges(settings)
    if settings["envs"] * settings["rollout"] > _MOST_STEPS_IN_A_ROLLOUT:
        raise InputError(f"envs times rollout must be at most {_MOST_STEPS_IN_A_ROLLOUT:,}")
