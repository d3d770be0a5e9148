"""Validates recorded links against the model, without the engine."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reconf_gym.errors import InputError
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import PAPER, Network
from reconf_gym.model.speed import first_round
from reconf_gym.model.stretches import Replay


class Audit(NamedTuple):
    """What follows from a schedule's links. `built` is None where it was not needed."""

    last_round: np.ndarray
    unit_rounds: np.ndarray
    built: int | None


def as_runs(links: ArrayLike) -> np.ndarray:
    """Return `links` as int64 rows `(first round, number of rounds, job, links)`."""
    refusal = InputError("links must be integer rows (first round, number of rounds, job, links)")
    try:
        runs = np.asarray(links)
    except ValueError:
        raise refusal from None
    if runs.size == 0:
        return np.empty((0, 4), dtype=np.int64)
    if runs.dtype.kind not in "iu" or runs.shape[1:] != (4,):
        raise refusal
    return runs.astype(np.int64)


def audit(
    instance: Instance,
    speed: Fraction,
    runs: np.ndarray,
    network: Network,
    stop: int | None = None,
    *,
    count_setups: bool = False,
) -> Audit:
    """Refuse infeasible runs; return what they give if play ends before round `stop`."""
    lowest = [0, 1, 0, 1]
    highest = [limits.MAX_ROUNDS, limits.MAX_ROUNDS, len(instance) - 1, limits.MAX_DEGREE]
    outside = ((runs < lowest) | (runs > highest)).any(axis=1)
    if outside.any():
        row = outside.argmax()
        raise InputError(f"links row {row} is out of range: {runs[row].tolist()}")
    start, length, job, links = runs.T
    waited = start - first_round(instance.release, speed)[job]
    if (waited < 0).any():
        row = waited.argmin()
        raise InputError(f"job {job[row]} is served in round {start[row]}, before its release")
    _check_degrees(instance, runs)
    if stop is not None and (start + length > stop).any():
        raise InputError(f"links row {(start + length).argmax()} goes on after play stopped")
    if count_setups or network != PAPER or instance.has_stages:
        replay = Replay(instance, speed, network, runs, stop)
        for _ in replay:
            pass
        return Audit(replay.last_round, replay.unit_rounds, replay.circuits.built)

    # In the paper's network every link moves one unit, so there is nothing to replay.
    units = length.astype(np.float64) * links
    moved = np.bincount(job, units, len(instance))
    if (moved > instance.size).any():
        first = (moved > instance.size).argmax()
        raise InputError(
            f"job {first} moves {moved[first]:.0f} units but has size {instance.size[first]}"
        )
    last_round = np.full(len(instance), -1)
    np.maximum.at(last_round, job, start + length - 1)
    last_round[moved < instance.size] = -1
    unit_rounds = np.bincount(job, units * (waited + (length + 1) / 2), len(instance))
    return Audit(last_round, unit_rounds, None)


def check_times(
    instance: Instance,
    speed: Fraction,
    network: Network,
    release: np.ndarray,
    last_round: np.ndarray,
    unit_rounds: np.ndarray,
) -> None:
    """Refuse times that a job could not have, even with the network to itself."""
    degree = np.minimum(instance.degrees[instance.src], instance.degrees[instance.dst])
    fewest = -(-instance.size // (degree * network.circuit_rate + network.packet_rate))
    rounds = last_round + 1 - first_round(release, speed)
    finished = last_round != -1
    outside = (release < 0) | (last_round < 0) | (last_round > limits.MAX_ROUNDS)
    early = finished & ((rounds < fewest) | outside)
    if early.any():
        job = early.argmax()
        raise InputError(f"job {job} cannot finish in round {last_round[job]}")
    # All of a job is left in its first round, and at least one unit in each of the others.
    size = instance.size.astype(np.float64)
    least, most = (size + rounds - 1) * (1 - 1e-9), size * rounds * (1 + 1e-9)
    possible = np.where(finished, (least <= unit_rounds) & (unit_rounds <= most), unit_rounds >= 0)
    if not (possible := possible & np.isfinite(unit_rounds)).all():
        raise InputError(f"job {possible.argmin()}: its unit_rounds do not fit its last round")


def _check_degrees(instance: Instance, runs: np.ndarray) -> None:
    start, length, job, links = runs.T
    node = np.concatenate([instance.src[job], instance.dst[job]] * 2)
    time = np.concatenate([start, start, start + length, start + length])
    change = np.concatenate([links, links, -links, -links])
    order = np.lexsort((change, time, node))
    in_use = change[order].cumsum()  # each node's changes sum to zero, so nodes do not mix
    over = in_use > instance.degrees[node[order]]
    if over.any():
        event = order[over.argmax()]
        raise InputError(
            f"node {node[event]} has more links in round {time[event]} than its degree, "
            f"{instance.degrees[node[event]]}"
        )
