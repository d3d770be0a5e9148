"""Rules that say what each job's links are worth, and play the assignment of greatest total."""

import numpy as np

from reconf_gym.jit.compiling import checked_kernel
from reconf_gym.toolkit import Constant, Present, Rule, pair_leaders

_TIE_BREAK = 2.0**-36
_TELLING = 0.01  # an exponent under which rounding cannot hide one unit of the largest size
_FINITE = -4, 4  # exponents under which no value within the limits overflows


class DensityMatching(Rule):
    """The best matching, a link being worth weight / remaining size.

    Args:
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> DensityMatching().decoder
        'matching'
    """

    decoder, shorter_first = "matching", True

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        value = np.empty(len(now.src))
        for row in range(len(value)):
            value[row] = now.weight[row] / now.remaining[row]
        return value


class MaxWeight(Rule):
    """The best matching, a link being worth all the weight alive between its two nodes.

    A pair's links go to its jobs by weight / remaining size, which also settles ties between
    matchings. Ties are common, and leaving them to chance costs up to a tenth more.

    Args:
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> MaxWeight(action_mode="sequential").action_mode
        'sequential'
    """

    decoder, dense_ties = "matching", True

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        pair = pair_leaders(now.src, now.dst)
        pair_weight, value = np.zeros(len(pair)), np.empty(len(pair))
        for row in range(len(pair)):
            pair_weight[pair[row]] += now.weight[row]
        for row in range(len(pair)):
            density = now.weight[row] / now.remaining[row]
            value[row] = pair_weight[pair[row]] + _TIE_BREAK * density
        return value


class Pressure(Rule):
    """The best matching, a link being worth `weight^a * pressure^c / remaining^b`. A job's
    pressure is the work per link at its two nodes: `work_u / d_u + work_v / d_v`.

    Args:
        weight, remaining, work: The exponents a, b and c; all 0.5 unless given.
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> Pressure(weight=0.3, work=0.7)
        Pressure(weight=0.3, work=0.7)
    """

    decoder = "matching"
    weight = Constant(0.5, 0, 1.5, _FINITE)
    remaining = Constant(0.5, 0, 1.5, _FINITE)
    work = Constant(0.5, 0, 1.5, _FINITE)

    @property
    def shorter_first(self) -> bool:  # type: ignore[override]
        return self.remaining >= _TELLING

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        a, b, c = now.constants[0], now.constants[1], now.constants[2]
        backlog, value = np.empty(len(now.degree)), np.empty(len(now.src))
        for x in range(len(backlog)):
            backlog[x] = now.node_work[x] / now.degree[x]
        are_roots = a == b == c == 0.5  # a root is quicker than powers, and rounds alike anywhere
        for row in range(len(value)):
            weight, remaining = now.weight[row], now.remaining[row]
            pressure = backlog[np.uint32(now.src[row])] + backlog[np.uint32(now.dst[row])]
            if are_roots:
                value[row] = weight / remaining * pressure
            else:
                value[row] = weight**a * pressure**c / remaining**b
        for row in range(len(value) if are_roots else 0):  # by itself, this loop is vectorised
            value[row] = np.sqrt(value[row])
        return value
