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

_MOST_DIRECTIONS = 384
_MOST_EDGES, _MOST_RIVALS = 3000, 4
_PROBE = 0.01
# These keep a weight that changes little from being moved far: among the rule's constants, and in
# the network.
_DAMPING = 0.05, 0.5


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
        room = min(max(_MOST_DIRECTIONS - len(self._always), 0), len(self._others))
        self.count = len(self._always) + room

    def measured(self, agent: Agent, rng: np.random.Generator) -> np.ndarray:
        """Return them as rows, for the agent as it now is. A large network gets a random part of
        its directions each time.

        A normal step along each of the constants, or each of the others, changes the logarithm of
        a job's value over a rival's by about 1 in all.
        """
        mixed = np.array_split(rng.permutation(self._others), self.count - len(self._always) or 1)
        rows = np.zeros((self.count, len(agent._flat)))
        for row, places in zip(rows, [*self._always[:, None], *mixed], strict=False):
            row[places] = rng.choice([-1, 1], len(places)) / np.sqrt(len(places))
        scores = forward.scores(self._sample, agent._packed)
        one, other = _rivals(self._sample, scores, rng)
        probed = (agent._packing(agent._flat + _PROBE * row) for row in rows)
        changes = np.array([forward.scores(self._sample, each) - scores for each in probed], float)
        effects = (changes[:, one] - changes[:, other]) / _PROBE / np.sqrt(max(len(one), 1))
        damping = np.repeat(_DAMPING, [self.constants, self.count - self.constants])
        mixing, sizes = _uncorrelated(np.einsum("ik,jk->ij", effects, effects), damping)
        for part in slice(self.constants), slice(self.constants, None):
            mixing[part] /= np.sqrt(max(sizes[part].sum(), 1))
        return np.einsum("ij,jk->ik", mixing, rows).astype(np.float32)


def _uncorrelated(products: np.ndarray, damping: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return mixtures of vectors with these inner products, each orthogonal to those before it, and
    their squared lengths. It is Gram and Schmidt's method, since LAPACK's results, like those of
    `@`, depend on the number of threads."""
    damped, mixing = products + np.diag(damping), np.eye(len(products))
    for index, row in enumerate(mixing):
        row -= np.einsum(
            "i,ij->j", np.einsum("ij,j->i", mixing[:index], damped[index]), mixing[:index]
        )
        row /= np.sqrt(np.einsum("i,i", row, damped[index]))
    return mixing, 1 - (mixing**2 * damping).sum(axis=1)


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
