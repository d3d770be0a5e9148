"""What the network's scores mean in each action mode."""

import numpy as np

from reconf_agents.features.graph import Graph
from reconf_agents.matching import matched_links
from reconf_gym.jit.compiling import in_place_helper, kernel

LOWEST_LOG_VALUE = -80.0  # any lower, and a float32 value would be zero and get no link
LINKS_BIAS = 1.0  # so that an untrained network asks for links rather than idling


def best_action(action_mode: str, graph: Graph, scores: np.ndarray) -> np.ndarray:
    """Return each env's deterministic action: the mode of `GraphPolicy`'s distribution."""
    shape = graph.envs, graph.entries
    if graph.degree is not None:
        return matched_links(graph, _exponentials(graph, scores))
    if action_mode == "links":
        chance = (1 + np.tanh((scores + LINKS_BIAS) / 2)) / 2
        links = np.zeros(shape, np.int64)
        links.ravel()[graph.entry] = np.minimum((graph.room + 1) * chance, graph.room)
        # Sampling ends any wait, but the mode could idle forever: so the best row gets a link.
        idle = np.flatnonzero(~links.any(axis=1) & (np.diff(graph.starts) > 0))
        links[idle, positive_values(graph, scores)[idle].argmax(axis=1)] = 1
        return links
    if action_mode == "sequential":
        padded = np.full(shape, -np.inf, np.float32)
        padded.ravel()[graph.entry] = np.where(graph.room > 0, scores, -np.inf)
        return np.where(padded.max(axis=1) > -np.inf, padded.argmax(axis=1), graph.entries)
    return positive_values(graph, scores)


def positive_values(graph: Graph, scores: np.ndarray) -> np.ndarray:
    """Return `exp(score)`, scaled so that each env's largest is 1.

    Neither decoder cares about the scale. Being inside the action space, nothing is clipped into
    a tie. An entry whose links are valued one by one gets their mean.
    """
    values, each = np.zeros((graph.envs, graph.entries), np.float32), _exponentials(graph, scores)
    if graph.by_link:
        total, links = (np.bincount(graph.entry, x) for x in (each * graph.room, graph.room))
        each = total[graph.entry] / links[graph.entry]
    values.ravel()[graph.entry] = each
    return values


@in_place_helper
def exponentials(scores: np.ndarray) -> None:
    """Replace one env's float32 scores by their exponentials, scaled so that the largest is 1."""
    largest = np.float32(-np.inf)
    for index in range(len(scores)):
        largest = max(largest, scores[index])
    for index in range(len(scores)):
        scores[index] = np.exp(max(scores[index] - largest, np.float32(LOWEST_LOG_VALUE)))


def _exponentials(graph: Graph, scores: np.ndarray) -> np.ndarray:
    values = scores.astype(np.float32)
    _in_each_env(values, graph.starts)
    return values


@kernel
def _in_each_env(scores: np.ndarray, starts: np.ndarray) -> None:
    for env in range(len(starts) - 1):
        exponentials(scores[starts[env] : starts[env + 1]])
