"""The directions in which evolution changes an agent's weights.

Only how a job's score compares with those of its rivals at a node can change a schedule. Many
features say much the same about that, so steps along single weights would mostly cancel or repeat
each other. These directions each make a different change, and of one size.
"""

from collections.abc import Sequence

import numpy as np

from reconf_agents import forward, network
from reconf_agents.agent import Agent
from reconf_agents.features.graph import Graph

_MOST_HIDDEN = 192  # directions for the layers before the last
_MOST_EDGES, _MOST_RIVALS = 2000, 4
_PROBE = 0.01
_LEAST_LEAD, _WIDEST_LEAD = 0.1, 3
_DAMPING = 0.05  # keeps a weight that changes little from being moved far


class Directions:
    """The first `constants` of them move only the rule's exponents: the weights from the features
    straight to the score. The others move the network, in ways that those cannot."""

    def __init__(self, agent: Agent, graphs: Sequence[Graph], rng: np.random.Generator) -> None:
        self._sample = _some_envs(graphs, rng)
        useful = {name: np.ones(matrix.shape, bool) for name, matrix in agent.weights.items()}
        for name, rows in network.useful_inputs(self._sample.edges, self._sample.nodes).items():
            useful[name][~rows] = False
        places = network.unflatten(np.arange(len(agent._flat)), agent._shapes)
        by_name = {name: places[name][useful[name]] for name in places}
        self.constants = len(by_name["skip"])
        always = [by_name.pop(name) for name in ("skip", "out", network.GATE) if name in by_name]
        self._always, self._others = np.concatenate(always), np.concatenate([*by_name.values()])
        self.count = len(self._always) + min(_MOST_HIDDEN, len(self._others))

    def measured(self, agent: Agent, rng: np.random.Generator) -> np.ndarray:
        """Return them as rows, for the agent as it now is.

        A normal step along each of the constants, or each of the others, changes a job's lead over
        a rival by about the usual size of such a lead.
        """
        # Each weight belongs to one row. Where there are too many, several share one, with signs.
        row_of, signs = np.zeros(len(agent._flat), int), np.zeros(len(agent._flat), np.float32)
        first, shared = len(self._always), self.count - len(self._always)
        row_of[self._always], signs[self._always] = np.arange(first), 1
        row_of[self._others] = first + rng.permutation(len(self._others)) % shared
        signs[self._others] = rng.choice([-1, 1], len(self._others))
        signs[self._others] *= np.sqrt(shared / len(self._others))
        rows = signs * (row_of == np.arange(self.count)[:, None])
        scores = forward.scores(self._sample, agent._packed)
        one, other = _rivals(self._sample, scores, rng)
        probed = (agent._packing(agent._flat + _PROBE * row) for row in rows)
        changes = np.array([forward.scores(self._sample, each) - scores for each in probed])
        effects = (changes.take(one, axis=1) - changes.take(other, axis=1)) / _PROBE
        products = np.einsum("ik,jk->ij", effects, effects).astype(float) / max(len(one), 1)
        mixing, sizes = uncorrelated(products, _DAMPING)
        for part in slice(self.constants), slice(self.constants, None):
            mixing[part] /= np.sqrt(max(sizes[part].sum(), 1))
        leads = np.minimum(scores[other] - scores[one], _WIDEST_LEAD)
        lead = _LEAST_LEAD + leads.sum() / max(len(leads), 1)
        return (lead * mixing[:, row_of] * signs).astype(np.float32, order="C")


def uncorrelated(products: np.ndarray, damping: float) -> tuple[np.ndarray, np.ndarray]:
    """Return mixtures of vectors with these inner products, each orthogonal to those before it, and
    their squared lengths. It is Gram and Schmidt's method, since LAPACK's results, like those of
    `@`, depend on the number of threads."""
    damped, mixing = products + damping * np.eye(len(products)), np.eye(len(products))
    for index, row in enumerate(mixing):
        overlaps = np.einsum("ij,j->i", mixing[:index], damped[index])
        row -= np.einsum("i,ij->j", overlaps, mixing[:index])
        row /= np.sqrt(np.einsum("i,i", row, damped[index]))
    return mixing, 1 - damping * (mixing**2).sum(axis=1)


def _some_envs(graphs: Sequence[Graph], rng: np.random.Generator) -> Graph:
    """Return random envs of these graphs as one graph, which serves only to be scored."""
    envs = [(graph, env) for graph in graphs for env in np.flatnonzero(np.diff(graph.starts))]
    parts, edges = [], 0
    for graph, env in (envs[index] for index in rng.permutation(len(envs))):
        parts.append(graph.part(env, env + 1))
        if (edges := edges + len(parts[-1].edges)) > _MOST_EDGES:
            break
    starts, node_starts = np.cumsum(
        [(0, 0), *((len(x.edges), len(x.nodes)) for x in parts)], 0
    ).T.copy()
    names = "edges", "nodes", "ends", "base"
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    joined["ends"] += node_starts[:-1].repeat(np.diff(starts)).astype(np.uint32)[:, None]
    return parts[0]._replace(**joined, starts=starts, node_starts=node_starts, corrected=None)


def _rivals(graph: Graph, scores: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Pair each of the best few edges at a node with a random better one there."""
    node, edge = graph.ends.ravel(), np.arange(len(scores)).repeat(2)
    order = np.lexsort((-scores[edge], node))
    node, edge = node[order], edge[order]
    rank = np.arange(len(node)) - node.searchsorted(node)
    places = np.flatnonzero((rank > 0) & (rank <= _MOST_RIVALS))
    return edge[places], edge[places - 1 - rng.integers(rank[places])]
