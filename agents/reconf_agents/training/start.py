"""The agent that a run starts from: a rule, with a network that as yet adds nothing to it."""

import numpy as np

from reconf_agents import network
from reconf_agents.agent import Agent
from reconf_agents.features import Features
from reconf_agents.features.graph import VALUE_MODES, Graph
from reconf_agents.training.problem import Problem
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.stretches import draw_stretch
from reconf_gym import InputError
from reconf_gym.toolkit import Episodes

_WIDTH, _ROUNDS = 16, 0
_WATCHED_EPISODES, _WATCHED_ROUNDS, _WATCHED_EDGES = 32, 1000, 3_000_000
_ROUNDS_APART = 16


def untrained(
    problem: Problem,
    seed: int,
    *,
    width: int | None = None,
    rounds: int | None = None,
    action_mode: str | None = None,
    method: str = "es",
) -> Agent:
    """Return the rule for such a problem, with its features scaled to what the rule meets there.

    It values each link apart where a job can wait for several, and then plays links unless a mode
    is given. Under `all_stop` it judges stops instead. Not every method can train those parts.
    """
    keys = problem.keys
    if {"groups", "network"} <= keys:  # `CriticalPath` is the best rule for such coflows too
        keys.add("announced")
    judges = method == "es" and action_mode in (None, "matching")
    conditions = [scenario.conditions for scenario in problem.scenarios]
    others = [each for each in conditions if not (judges and each.network.all_stop)]
    has_several = any((each.max_degree or 0) > 1 for each in others)
    modes = (None, *VALUE_MODES) if method == "es" else (None,)
    by_link = action_mode == "links" or (has_several and action_mode in modes)
    features = Features.default(keys, by_link and method != "ppo", len(others) < len(conditions))
    action_mode = action_mode or ("links" if features.parts[-1] == "links" else "matching")
    size = _WIDTH if width is None else width, _ROUNDS if rounds is None else rounds
    weights = network.initial_weights(features, *size, np.random.default_rng(seed))
    weights["out"][:] = weights["skip"][:] = 0
    unscaled = Agent(weights, network.Normalisation.identity(features), action_mode)
    graphs = sample_graphs(unscaled, problem, seed)
    edges, nodes = (np.concatenate([graph[part] for graph in graphs]) for part in (0, 1))
    for name, useful in network.useful_inputs(edges, nodes).items():
        weights[name][~useful] = 0
    return Agent(weights, network.Normalisation.measured(features, edges, nodes), action_mode)


def sample_graphs(agent: Agent, problem: Problem, seed: int) -> list[Graph]:
    """Return the graphs of some rounds that the agent plays."""
    count, graphs = max(_WATCHED_EPISODES, len(problem.scenarios)), []
    first = training_seed(seed, 0, count)
    stretches = [draw_stretch(problem, first + index) for index in range(count)]
    for conditions in dict.fromkeys(each.conditions for each in stretches):
        scripts = [each.script for each in stretches if each.conditions == conditions]
        episodes = Episodes(len(scripts), conditions, agent.action_mode, padded=False)
        for env, script in enumerate(scripts):
            episodes.start(env, script)
        observation, edges = episodes.observation(), 0
        for played in range(_WATCHED_ROUNDS):
            if episodes.ended.all() or edges > _WATCHED_EDGES:
                break
            if played % _ROUNDS_APART == 0:
                graphs.append(agent.normalisation.graph(observation, agent.action_mode))
                edges += _ROUNDS_APART * len(graphs[-1].edges)
            observation, *_ = episodes.step(agent.predict(observation)[0])
    if not any(len(graph.edges) for graph in graphs):
        raise InputError("this env's episodes have no jobs to train on")
    return graphs
