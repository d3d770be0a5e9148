"""A network of your own: each node attends to the jobs that wait at it.

python examples/attention.py [steps]
"""

import sys
import tempfile

import torch
from torch import nn

from reconf_agents import load_policy, train
from reconf_baselines import Pressure, benchmark


class Attention(nn.Module):
    def __init__(self, job_features, node_features, width=32, heads=4):
        super().__init__()
        self.heads = heads
        self.job_in, self.node_in = nn.Linear(job_features, width), nn.Linear(node_features, width)
        self.query, self.key, self.value = (nn.Linear(width, width) for _ in range(3))
        self.mix = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, width))
        self.score = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))
        self.direct = nn.Linear(job_features, 1)

    def forward(self, graph):
        def at_ends(by_node):
            return by_node.index_select(0, graph.src) + by_node.index_select(0, graph.dst)

        nodes = self.node_in(graph.nodes)
        jobs = (self.job_in(graph.jobs) + at_ends(nodes)).relu()
        shape = len(jobs), self.heads, -1
        keys, values = self.key(jobs).view(shape), self.value(jobs).view(shape)
        queries = self.query(nodes.relu())
        # A softmax over each node's jobs, and over one more that is empty and has a logit of 0.
        sums = values.new_zeros(len(nodes), *values.shape[1:])
        totals = values.new_ones(len(nodes), self.heads, 1)
        for end in graph.src, graph.dst:
            logits = (queries.index_select(0, end).view(shape) * keys).mean(-1, keepdim=True)
            weights = logits.clamp(max=20).exp()
            sums, totals = (
                sums.index_add(0, end, weights * values),
                totals.index_add(0, end, weights),
            )
        nodes = self.mix(torch.cat([nodes, (sums / totals).flatten(1)], 1))
        return (self.score(jobs + at_ends(nodes)) + self.direct(graph.jobs)).squeeze(-1)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else None
    small = {"envs": 8, "eval_episodes": 2} if steps and steps < 10_000 else {}  # only a trial
    with tempfile.TemporaryDirectory() as out:
        train("Reconf/General-v0", out, network=Attention, steps=steps, **small)
        agent = load_policy(out, network=Attention)
    print(benchmark({"attention": agent, "Pressure": Pressure()}, "Reconf/General-v0", 20))
