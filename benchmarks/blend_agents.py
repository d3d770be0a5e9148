"""Mixes the weights of two agents that were trained from one start. No gate is a gate of zeros.

python benchmarks/blend_agents.py FIRST SECOND SHARE_OF_FIRST OUT
"""

import dataclasses
import sys

from reconf_agents import load_policy

if __name__ == "__main__":
    first_name, second_name, share, out = sys.argv[1:]
    first, second, share = load_policy(first_name), load_policy(second_name), float(share)
    weights = {
        name: share * matrix + (1 - share) * second.weights.get(name, 0)
        for name, matrix in first.weights.items()
    }
    training = {**first.training, "then": f"blended with {second_name}, at a share of {share}"}
    dataclasses.replace(first, weights=weights, training=training).save(out)
