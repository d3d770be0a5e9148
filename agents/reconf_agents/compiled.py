"""An agent as a rule, so that whole episodes are played in compiled code."""

import numpy as np

from reconf_agents.actions import exponentials
from reconf_agents.features import Features
from reconf_agents.features.relative import bits_of, describe, is_by_link, sees_circuits
from reconf_agents.features.state import state_of
from reconf_agents.forward import corrections
from reconf_agents.matching import links_of_edges
from reconf_gym.jit.allocating import zeros
from reconf_gym.jit.compiling import in_place_helper, kernel
from reconf_gym.toolkit import Present, Rule


class NetworkRule(Rule):
    """Its constants are the features' parts, and then the network as `forward` packs it."""

    decoder = "matching"

    def __init__(self, features: Features, packed: np.ndarray) -> None:
        whole = np.append(packed, packed[:1]) if len(packed) % 2 else packed
        self._values = np.append(float(bits_of(features.parts)), whole.view(np.float64))

    def constant_values(self) -> np.ndarray:
        return self._values

    @staticmethod
    @kernel
    def score(now: Present) -> np.ndarray:
        rows, parts = len(now.src), int(now.constants[0])
        two_values = sees_circuits(parts) and not is_by_link(parts)
        values = zeros(rows * (1 + two_values), np.float64)
        if not is_by_link(parts) and _is_uncontested(now):
            for index in range(len(values)):
                values[index] = 1
            return values
        state = state_of(now)
        graph = describe(state, parts, sees_circuits(parts), 0.0)
        scores = graph.base
        if graph.corrected:
            packed = np.ascontiguousarray(now.constants)[1:].view(np.float32)
            added = corrections(graph.by_edge, graph.by_node, graph.ends, packed)
            for index in range(len(scores)):
                scores[index] += added[index]
        exponentials(scores)
        if is_by_link(parts):
            links = links_of_edges(graph.ends, graph.edges.room, state.nodes.degree, scores)
            for index in range(len(links)):
                values[graph.edges[index].job] += links[index]
            return values
        for index in range(len(scores)):
            edge = graph.edges[index]
            values[edge.job + rows * (two_values and edge.fresh)] = scores[index]
        return values


class _InOrder(NetworkRule):
    decoder = "priority"


class _ByLink(NetworkRule):
    decoder = "links"


def rule_class(features: Features, action_mode: str) -> type[NetworkRule] | None:
    """Return the rule for such an agent, unless only its `predict` can play it."""
    if "links" in features.parts:
        return _ByLink
    rules = {"matching": NetworkRule, "priority": _InOrder}
    return None if features.are_absolute else rules.get(action_mode)


@in_place_helper
def _is_uncontested(now: Present) -> bool:
    """If no two jobs share a node, each gets all that it can use, whatever it is worth."""
    for row in range(len(now.src)):
        if now.node_jobs[now.src[row]] != 1 or now.node_jobs[now.dst[row]] != 1:
            return False
    return True
