"""A matching for transfers that wait on others, which builds their circuits ahead of need.

It always finishes. A link's value depends on the circuits only through its own pair's, and rises
as those are built. So the best matching stays the best until a unit moves or a gap runs, and no two
rows can take half-built circuits from each other. And outside a gap that matching holds an alive
job, since rows that wait on others cannot outbid the most valuable one.
"""

import numpy as np

from reconf_baselines.rules.circuits.rows import densest_in_a_tie, links_needed
from reconf_baselines.rules.circuits.urgency import (
    CRITICAL,
    EARLY,
    IN_THE_WAY,
    RUN_WORK,
    STAGE_WORK,
    urgency,
)
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.toolkit import Constant, Present, Rule, pair_leaders

_EXPONENT, _FACTOR = (0, 16), (0, 1e6)
_WAIT = 2  # a round of waiting for a circuit counts as this many of service
_FILL = 4  # the exponent that leaves small jobs to a packet network
_KEEP_IN_A_TIE = 2.0**-20
_LEAST_LOG = -200.0  # below the best row's, so that every value stays above 0


class CriticalPath(Rule):
    """The best matching, a link being worth more as it brings a heavy run nearer to its end.

    The worth is a product of powers, with the constants as exponents. Work counts a set-up for each
    job. An announced job bids too, so that its circuit is ready when it is released. While it waits
    on others, it gets only spare links at the nodes of its own run's alive jobs. With no stages, a
    coflow or a job is a run of one stage.

    Args:
        weight: The exponent of the job's weight.
        run, stage: Those of 1 / the work left in its run, and in its stage.
        own: That of 1 / (its own rounds of service + twice the wait for a circuit).
        critical: That of its stage's work at its busier node, over the time that the stage may
            take without holding up the run.
        crowd: That of its weight plus the weight alive per link at its two nodes.
        early: That of 1 / (1 + the delays for which its circuit would await its release).
        ahead: A factor for an announced job. At 0, nothing is built ahead.
        keep: An alive job's link on a standing circuit is worth `1 + keep` times as much.
        parallel: A pair's further circuit has its worth divided by `1 + parallel`.
        action_mode: "links", "sequential" or "matching".

    Examples:
        >>> from reconf_gym import Network, simulate
        >>> from reconf_gym.workloads import collective
        >>> pipeline = collective("pipeline", racks=3, size=5)
        >>> for rule in CriticalPath(), CriticalPath(ahead=0):
        ...     print(simulate(pipeline, rule, network=Network(delay=4)).completion.tolist())
        [9.0, 14.0, 19.0, 24.0]
        [9.0, 18.0, 27.0, 36.0]
    """

    decoder = "matching"
    sees_announced = True
    weight = Constant(2.5, 0, 5, _EXPONENT)
    run = Constant(1.15, 0, 3, _EXPONENT)
    stage = Constant(0.8, 0, 2, _EXPONENT)
    own = Constant(1.15, 0, 3, _EXPONENT)
    critical = Constant(1.4, 0, 4, _EXPONENT)
    crowd = Constant(0.35, 0, 2, _EXPONENT)
    early = Constant(7, 0, 12, _EXPONENT)
    ahead = Constant(0.65, 0, 2, _FACTOR)
    keep = Constant(0.85, 0, 4, _FACTOR)
    parallel = Constant(100, 0, 300, _FACTOR)

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        return critical_path_values(now, urgency(now), now.constants)


# Stored agents read `urgency` and the next two helpers, so what they compute must not change.
@helper
def critical_path_values(now: Present, terms: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Return the rule's two values for each row, given the rows' `urgency`."""
    own, keep, parallel = constants[3], constants[8], constants[9]
    rows, pairs, delay = len(terms), pair_leaders(now.src, now.dst), now.setup_rounds
    worth = row_worth(now, terms, constants)
    _leave_spare_links(now, terms, worth, (1 + parallel) * (1 + _WAIT * delay) ** own)
    soonest = np.full(rows, np.inf)
    for row in range(rows):
        if now.offered[row]:  # with `all_stop`, a wait tells of other pairs' set-ups
            soonest[pairs[row]] = min(soonest[pairs[row]], 0 if now.all_stop else now.wait[row])

    # Circuits are offered in dense order, whoever built them, so a row bids its pair's best value.
    # Alive rows are offered first, so announced ones take the best of their own kind only.
    kept, built = np.zeros((2, rows)), np.zeros((2, rows))
    for row in range(rows):
        pair, if_kept, if_built = pairs[row], 0.0, worth[row]
        if soonest[pair] < np.inf:
            rounds, bonus = links_needed(now, row), keep * (not now.announced[row])
            sooner = (rounds + _WAIT * delay) / (rounds + _WAIT * soonest[pair])
            if_kept = worth[row] * sooner**own * (1 + _KEEP_IN_A_TIE + bonus)
            if_built /= 1 + parallel
        for kind in range(1 + now.announced[row]):
            kept[kind, pair] = max(kept[kind, pair], if_kept)
            built[kind, pair] = max(built[kind, pair], if_built)
    values = np.empty(2 * rows)
    for row in range(rows):
        kind, pair = now.announced[row], pairs[row]
        values[row], values[rows + row] = kept[kind, pair], built[kind, pair]
    return densest_in_a_tie(now, values)


@helper
def row_worth(now: Present, terms: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Return the worth of a new circuit to each row, over that of the best row."""
    weight, run, stage, own, critical, crowd, early, ahead, _, _ = constants
    worth, most = np.empty(len(terms)), -np.inf
    for row in range(len(terms)):
        u, v = now.src[row], now.dst[row]
        around = now.node_weight[u] / now.degree[u] + now.node_weight[v] / now.degree[v]
        log = weight * np.log(now.weight[row]) + crowd * np.log(now.weight[row] + around)
        log -= run * terms[row, RUN_WORK] + stage * terms[row, STAGE_WORK]
        log -= own * np.log(links_needed(now, row) + _WAIT * now.setup_rounds)
        log += critical * terms[row, CRITICAL] - early * terms[row, EARLY]
        if now.packet_rate and now.remaining[row] < now.circuit_rate:
            log += _FILL * np.log(now.remaining[row] / now.circuit_rate)
        worth[row], most = log, max(most, log)
    for row in range(len(terms)):
        share = (ahead if now.delay else 0.0) if now.announced[row] else 1.0
        worth[row] = share * np.exp(max(worth[row] - most, _LEAST_LOG))
    return worth


@helper
def _leave_spare_links(now: Present, terms: np.ndarray, worth: np.ndarray, spread: float) -> None:
    """Scale down the rows that wait on others beside their own run, or beside the best alive job,
    until no two of them outbid any alive job. Circuits can change a ratio of values by `spread`."""
    best, least = 0, np.inf
    for row in range(len(worth)):  # alive rows come first
        if not now.announced[row]:
            best, least = row if worth[row] > worth[best] else best, min(least, worth[row])
    yields, most = np.zeros(len(worth), np.bool_), 0.0
    for row in range(len(worth)):
        for x in (now.src[row], now.dst[row]):
            yields[row] |= now.blocked[row] > 0 and (x == now.src[best] or x == now.dst[best])
        yields[row] |= terms[row, IN_THE_WAY] > 0
        most = max(most, worth[row] * yields[row])
    for row in range(len(worth)):
        if yields[row]:
            worth[row] *= min(1.0, least / (4 * spread * most))
