"""The agent that a run starts from: a rule, with a network that as yet adds nothing to it."""

import numpy as np

from reconf_agents import network
from reconf_agents.actions import best_action
from reconf_agents.agent import Agent
from reconf_agents.features import Features
from reconf_agents.features.graph import Graph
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
) -> Agent:
    """Return the rule for such a problem, with its features scaled to what the rule meets there.

    Unless a mode is given, an agent values each link apart where a job can wait for several.
    """
    keys = problem.keys
    if action_mode is None:
        has_several = any((each.conditions.max_degree or 0) > 1 for each in problem.scenarios)
        action_mode = "links" if has_several and "offers" in keys else "matching"
    features = Features.default(keys, by_link=action_mode == "links")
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
    first, graphs = training_seed(seed, 0, _WATCHED_EPISODES), []
    stretches = [draw_stretch(problem, first + index) for index in range(_WATCHED_EPISODES)]
    for conditions in dict.fromkeys(each.conditions for each in stretches):
        scripts = [each.script for each in stretches if each.conditions == conditions]
        episodes = Episodes(len(scripts), conditions, agent.action_mode, padded=False)
        for env, script in enumerate(scripts):
            episodes.start(env, script)
        observation, edges = episodes.observation(), 0
        for played in range(_WATCHED_ROUNDS):
            if episodes.ended.all() or edges > _WATCHED_EDGES:
                break
            graph = agent.normalisation.graph(observation, agent.action_mode)
            graphs += [graph] * (played % _ROUNDS_APART == 0)
            edges += len(graph.edges)
            action = best_action(agent.action_mode, graph, agent._scores(graph))
            observation, *_ = episodes.step(action)
    if not any(len(graph.edges) for graph in graphs):
        raise InputError("this env's episodes have no jobs to train on")
    return graphs
