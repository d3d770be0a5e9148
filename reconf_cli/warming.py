"""Compiles the matching, and then the shipped agents named, for a command with a cold cache."""

import sys

import numpy as np

from reconf_agents import load_policy
from reconf_agents.storage import shipped_names
from reconf_gym import Instance, simulate
from reconf_gym.toolkit import best_assignment

if __name__ == "__main__":
    triangle, ones = np.array([[0, 1], [1, 2], [2, 0]]), np.ones(3, np.int64)
    best_assignment(triangle, ones, ones, np.ones(3))  # an odd cycle takes all of the solver
    for name in set(sys.argv[1:]) & set(shipped_names()):
        simulate(Instance(ones, triangle[:, 0], triangle[:, 1], ones, ones), load_policy(name))
