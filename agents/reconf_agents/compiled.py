"""An agent as a rule, so that whole episodes are played in compiled code."""

import numpy as np

from reconf_agents.actions import exponentials
from reconf_agents.features import Features
from reconf_agents.features.graph import VALUE_MODES
from reconf_agents.features.relative import (
    bids_to_switch,
    bits_of,
    describe,
    is_by_link,
    sees_circuits,
)
from reconf_agents.features.stages import STAGED, staged_rows
from reconf_agents.features.state import A_STATE, SOME_EDGES, state_of
from reconf_agents.forward import corrections
from reconf_agents.matching import links_of_edges, stay_or_switch
from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.compiling import helper, in_place_helper, kernel
from reconf_gym.jit.on_demand import on_demand
from reconf_gym.toolkit import Present, Rule

_stay_or_switch = on_demand(
    stay_or_switch,
    A_STATE,
    SOME_EDGES,
    np.empty((0, 2), np.uint32),
    np.empty(0, np.float32),
    np.empty(0),
)


def rule_of(features: Features, action_mode: str, packed: np.ndarray) -> Rule | None:
    """Return the rule for an agent, unless only its `predict` can play it."""
    if features.are_absolute or not (action_mode in VALUE_MODES or "links" in features.parts):
        return None
    kind = _StagedNetwork if features.sees_announced else _Network
    return kind(features, action_mode, packed)


class _Network(Rule):
    """Its constants are the features' parts, whether it plays links, and the packed network."""

    def __init__(self, features: Features, decoder: str, packed: np.ndarray) -> None:
        whole = np.append(packed, packed[:1]) if len(packed) % 2 else packed
        self._values = np.append([bits_of(features.parts), decoder == "links"], whole.view(float))
        self.decoder = decoder  # type: ignore[misc]

    def constant_values(self) -> np.ndarray:
        return self._values

    @staticmethod
    @kernel
    def score(now: Present) -> np.ndarray:
        if is_by_link(int(now.constants[0])) or now.all_stop or _is_contested(now):
            return _values(now, empty(0, STAGED))
        values = empty(len(now.src), np.float64)
        for row in range(len(values)):
            values[row] = 1
        return values


class _StagedNetwork(_Network):
    sees_announced = True

    @staticmethod
    @kernel
    def score(now: Present) -> np.ndarray:
        return _values(now, staged_rows(now))


@in_place_helper
def _is_contested(now: Present) -> bool:
    """If no two jobs share a node, each gets all that it can use, whatever it is worth."""
    most = 0.0
    for row in range(len(now.src)):
        most = max(most, now.node_jobs[now.src[row]], now.node_jobs[now.dst[row]])
    return most > 1


@helper
def _values(now: Present, staged: np.ndarray) -> np.ndarray:
    """Return what `best_action` does for one env."""
    rows, parts, state = len(now.src), int(now.constants[0]), state_of(now)
    graph = describe(state, staged, parts, sees_circuits(parts), 0.0)
    scores = graph.base
    if graph.corrected:
        packed = np.ascontiguousarray(now.constants)[2:].view(np.float32)
        added = corrections(graph.by_edge, graph.by_node, graph.ends, packed)
        for index in range(len(scores)):
            scores[index] += added[index]
    exponentials(scores)
    plays_links = now.constants[1] > 0
    two_values = sees_circuits(parts) and not plays_links
    values = zeros(rows * (1 + two_values), np.float64)
    if bids_to_switch(parts, state):
        _stay_or_switch((state, graph.edges, graph.ends, scores, values))
        return values
    if plays_links:
        links = links_of_edges(graph.ends, graph.edges["room"], state.nodes["degree"], scores)
        for index in range(len(links)):
            values[graph.edges[index].job] += links[index]
        return values
    for index in range(len(scores)):
        edge = graph.edges[index]
        entry = edge.job + rows * (two_values and edge.fresh)
        if values[entry]:  # these are the links after the entry's first
            total = values[entry] + np.float64(scores[index]) * edge.room
            scores[index] = total / (1 + edge.room)
        values[entry] = scores[index]
    return values
