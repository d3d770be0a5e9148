"""Counts the set-ups of a schedule that a shortcut made in the paper's model."""

import numpy as np

from reconf_gym.engine import state
from reconf_gym.engine.circuits import CLAIM, connect
from reconf_gym.jit.compiling import kernel
from reconf_gym.model.schedule import Schedule

_CHANGES_BETWEEN_RETURNS = 20_000  # so that Python can answer Ctrl-C


def count_setups(schedule: Schedule, most_circuits: int) -> int:
    assert schedule.links is not None
    instance, runs = schedule.instance, schedule.links
    start, length, job, links = runs[np.argsort(runs[:, 0], kind="stable")].T
    claims = np.zeros(len(runs), CLAIM)
    claims["row"], claims["links"] = np.arange(len(runs)), links
    claims["low"] = np.minimum(instance.src, instance.dst)[job]
    claims["high"] = np.maximum(instance.src, instance.dst)[job]
    clocks, nodes = np.zeros(1, state.CLOCK), np.zeros(len(instance.degrees), state.NODE)
    nodes["degree"] = instance.degrees
    circuits, held = np.zeros(most_circuits, state.CIRCUIT), np.zeros(most_circuits, CLAIM)
    spans = start.copy(), start + length
    changes = np.unique(spans)
    for first in range(0, len(changes), _CHANGES_BETWEEN_RETURNS):
        some = changes[first : first + _CHANGES_BETWEEN_RETURNS]
        _follow(clocks, nodes, circuits, held, claims, *spans, some)
    return int(clocks["setups"][0])


@kernel
def _follow(
    clocks: np.ndarray,
    nodes: np.ndarray,
    circuits: np.ndarray,
    held: np.ndarray,
    claims: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Claim circuits once for each stretch of rounds with the same links."""
    clock = clocks[0]
    for clock_round in changes:
        clock.round, count = clock_round, 0
        for place in range(clock.alive):
            held[count] = held[place]
            count += stops[held[place].row] > clock_round
        while clock.next_job < len(claims) and starts[clock.next_job] == clock_round:
            held[count] = claims[clock.next_job]
            count, clock.next_job = count + 1, clock.next_job + 1
        clock.alive = count
        connect(clock, nodes, circuits, held[:count])
