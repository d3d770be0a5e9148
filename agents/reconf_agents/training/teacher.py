"""An agent that `td` copies wherever jobs are long.

Serving the wrong one of two long jobs first is a mistake that no single round can mend, so `td`
cannot see it. `es`, which judges whole episodes, can. But where long jobs also crowd the nodes,
what `es` learns is mostly noise, so there the rule is copied instead.
"""

import numpy as np
import torch
from torch import Tensor

from reconf_agents.agent import load_policy
from reconf_agents.features import Features
from reconf_agents.features.graph import Graph
from reconf_gym import InputError

_SHORT, _LONG = 10, 16  # rounds that the mean job needs
_SPARSE, _CROWDED = 1.2, 1.8  # neighbours per link at the mean node
_PULL = 20  # of a squared difference in score, against `td`'s regret


class Teacher:
    def __init__(self, name: str, features: Features) -> None:
        if features.are_absolute:
            raise InputError("a run with a teacher needs relative features")
        self._agent = load_policy(name)
        features.require_of(name, self._agent.normalisation.features)
        self._neighbours = features.of_nodes.index("neighbours per link, up to 8")

    def say(self, length: Tensor) -> Tensor:
        """Return the teacher's part in each state, from 0 to 1, given its mean job's length."""
        return ((length - _SHORT) / (_LONG - _SHORT)).clamp(0, 1)

    def disagreement(self, graph: Graph, scores: Tensor) -> Tensor:
        """Return each env's loss for other scores than it teaches, apart from a common shift."""
        neighbours = torch.from_numpy(graph.nodes[:, self._neighbours]).exp()
        crowding = _means(neighbours, graph.node_starts).numpy()
        kept = np.interp(crowding, (_SPARSE, _CROWDED), (1, 0)).astype(np.float32)
        taught = graph.base + kept[graph.env] * (self._agent._scores(graph) - graph.base)
        error = scores - torch.from_numpy(taught)
        error = error - _means(error, graph.starts)[graph.env]
        return _PULL * _means(error.square(), graph.starts)


def _means(values: Tensor, starts: np.ndarray) -> Tensor:
    """Return the mean of each env's part of `values`, or 0 if it has none."""
    counts = torch.from_numpy(np.diff(starts))
    sums = torch.zeros(len(counts)).index_add(0, torch.repeat_interleave(counts), values)
    return sums / counts.clamp(min=1)
