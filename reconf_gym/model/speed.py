"""Exact speeds. At speed `s` a round lasts `1/s` slots."""

import math
from fractions import Fraction

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.model import limits

SpeedLike = float | Fraction | str


def exact_speed(speed: SpeedLike) -> Fraction:
    """Return the fraction that `speed` stands for: 2.2 and "11/5" both mean 11/5.

    Args:
        speed: Rounds in a slot.

    Examples:
        >>> exact_speed(2.2)
        Fraction(11, 5)
    """
    try:
        if isinstance(speed, Fraction) or (isinstance(speed, str) and "/" in speed):
            given = Fraction(speed)
        else:
            given = Fraction(float(str(speed)))  # str: a float32 2.2 also means 11/5
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(f"speed must be a number such as 2.5 or '7/3', not {speed!r}") from None
    if not 1 <= given <= limits.MAX_SPEED:
        raise InputError(f"speed must be from 1 to {limits.MAX_SPEED:,}, not {speed}")
    exact = given.limit_denominator(limits.MAX_SPEED_DENOMINATOR)
    if not math.isclose(exact, given, rel_tol=1e-14):
        raise InputError(
            f"speed {speed} needs a denominator over the limit of "
            f"{limits.MAX_SPEED_DENOMINATOR:,}; round it to {float(given):.6f}"
        )
    return exact


def first_round(release: np.ndarray, speed: Fraction) -> np.ndarray:
    """Return `ceil(speed * release)`, the round in which each job appears.

    Args:
        release: Whole slots.
        speed: From `exact_speed`.

    Examples:
        >>> first_round(np.array([0, 1, 2]), Fraction(5, 2)).tolist()
        [0, 3, 5]
    """
    if speed.denominator == 1:
        return release * speed.numerator
    whole, part = np.divmod(release, speed.denominator)  # the plain product could overflow
    return whole * speed.numerator - (-part * speed.numerator // speed.denominator)


def appearance_lag(release: np.ndarray, speed: Fraction) -> np.ndarray:
    """Return the slots from each release to the start of its first round.

    Args:
        release: Whole slots.
        speed: From `exact_speed`.

    Examples:
        >>> appearance_lag(np.array([0, 1, 2]), Fraction(5, 2)).tolist()
        [0.0, 0.2, 0.0]
    """
    if speed.denominator == 1:
        return np.zeros(release.shape)
    part = release % speed.denominator
    return (-part * speed.numerator % speed.denominator) / speed.numerator


def in_slots(rounds: np.ndarray, speed: Fraction) -> np.ndarray:
    """Convert rounds to slots.

    Args:
        rounds: Counts of rounds.
        speed: From `exact_speed`.

    Examples:
        >>> in_slots(np.array([3, 5]), Fraction(5, 2)).tolist()
        [1.2, 2.0]
    """
    return rounds.astype(np.float64) * speed.denominator / speed.numerator
