"""Samples the features that an env gives, to normalise them."""

from typing import Any

import numpy as np

from reconf_agents.features import observed_graph
from reconf_agents.training.seeds import training_seed
from reconf_baselines import Pressure
from reconf_gym.engine.policy import Policy
from reconf_gym.engine.simulation import play
from reconf_gym.envs.settings import Settings
from reconf_gym.errors import InputError

_EPISODES = 16
_ROWS_KEPT = 16  # of each observation, so that a long backlog cannot fill the memory


def sample_features(settings: Settings, run_seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return job and node features seen while `Pressure` plays a few training episodes, and the
    slot at which their arrivals stop."""
    rng = np.random.default_rng(training_seed(run_seed, 0))
    count = 1 if settings.workload.always_the_same else _EPISODES
    instances = [settings.draw(rng) for _ in range(count)]
    horizon = 1 + max(int(instance.release.max(initial=0)) for instance in instances)
    jobs, nodes, rule = [], [], Pressure()

    def watch(observation: Any) -> np.ndarray:
        graph = observed_graph(observation, horizon)
        if len(graph.jobs):
            rows = rng.integers(len(graph.jobs), size=min(_ROWS_KEPT, len(graph.jobs)))
            jobs.append(graph.jobs[rows])
            nodes.append(graph.nodes[0, graph.ends[rows, rows % 2]])
        return rule.predict(observation)[0]

    react = settings.workload.react
    for instance in instances:
        play(instance, Policy(watch), settings.speed, settings.max_jobs, react=react)
    if not jobs:
        raise InputError("this env's episodes have no jobs to train on")
    return np.concatenate(jobs), np.concatenate(nodes), horizon
