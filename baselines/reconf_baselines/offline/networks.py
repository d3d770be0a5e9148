"""From a bound in the paper's network to one in any other."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from reconf_baselines.offline.problem import Problem, refuse_over
from reconf_gym import InputError, Instance, Network
from reconf_gym.errors import of_type
from reconf_gym.toolkit import first_round, limits


def require_paper(network: Network, method: str) -> None:
    if of_type("network", network, Network) != Network():
        raise InputError(
            f"{method} covers only the paper's network, not {network}; "
            f"optimum_bound(..., network=...) gives a lower bound for any"
        )


def bound_on(network: Network, problem: Problem, solve: Callable[[Problem], Fraction]) -> Fraction:
    """Bound the weighted rounds on `network`, given a way to bound them on the paper's."""
    if of_type("network", network, Network) == Network() or len(problem.instance) == 0:
        return solve(problem)
    first_ready = _first_ready(problem.instance, network)
    easier = Problem(_easier(problem, network, first_ready), problem.speed, problem.objective)
    postponed = problem.at_least(easier.appears - problem.appears)
    alone = problem.at_least(_rounds_alone(problem, network, first_ready))
    return max(solve(easier) + postponed, alone)


def _first_ready(instance: Instance, network: Network) -> np.ndarray:
    """Return the first slot in which each job's pair can have a ready circuit: only a job's links
    build one, so not before the delay has passed since the pair's first release."""
    ends = np.sort([instance.src, instance.dst], axis=0)
    _, pair = np.unique(ends[0] * len(instance.degrees) + ends[1], return_inverse=True)
    first = np.full(pair.max() + 1, limits.MAX_RELEASE)
    np.minimum.at(first, pair, instance.release + network.delay)
    return first[pair]


def _easier(problem: Problem, network: Network, first_ready: np.ndarray) -> Instance:
    """Return an instance that the paper's network can finish as early, job by job."""
    instance, nodes = problem.instance, len(problem.instance.degrees)
    if network.packet_rate:
        work = sum(np.bincount(end, instance.size, nodes) for end in (instance.src, instance.dst))
        degrees = np.minimum(instance.degrees * network.circuit_rate + network.packet_rate, work)
        advice = "read the trace with a longer slot, or lower the rates"
        refuse_over(limits.MAX_DEGREE, degrees.max(), "units a round at a node", "a bound", advice)
        return instance.replace(degrees=degrees.clip(1))
    # The jobs of a coflow must share a release, so it waits only for its earliest circuit.
    release = np.full(problem.group.max() + 1, limits.MAX_RELEASE)
    np.minimum.at(release, problem.group, np.maximum(instance.release, first_ready))
    loads = -(-instance.size // network.circuit_rate)  # a circuit serves one job in a round
    return instance.replace(size=loads, release=release[problem.group], group=problem.group)


def _rounds_alone(problem: Problem, network: Network, first_ready: np.ndarray) -> np.ndarray:
    """Return the rounds that each job would need with its two nodes to itself."""
    size, packets = problem.instance.size, network.packet_rate
    wait = np.maximum(first_round(first_ready, problem.speed) - problem.appears, 0)
    if packets:
        wait = np.minimum(wait, -(-size // packets))
    left = np.maximum(size - wait * packets, 0)
    return wait - (-left // (problem.width * network.circuit_rate + packets))
