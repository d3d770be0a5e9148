"""A gate scales the correction by the state, and the method of that name trains nothing else."""

import numpy as np
import pytest

from playing import make_vec
from reconf_agents import Agent, load_policy, train
from reconf_agents.training import evolution
from reconf_agents.training.gate import GateLearner
from reconf_agents.training.recipe import Recipe
from reconf_baselines import benchmark
from reconf_gym import InputError

pytestmark = pytest.mark.usefixtures("few_logs")
ENV, SHORT = "Reconf/General-v0", {"horizon": 30, "nodes": 8}
QUICK = {"env_kwargs": SHORT, "envs": 8, "eval_episodes": 1, "progress": False}


def with_weights(agent, **changed):
    weights = {name: x for name, x in (agent.weights | changed).items() if x is not None}
    return Agent(weights, agent.normalisation, agent.action_mode)


def some_graph(agent):
    envs = make_vec("General", 32, action_mode="matching", **SHORT)
    observation = envs.reset(seed=0)[0]
    for _ in range(8):
        observation = envs.step(agent.predict(observation)[0])[0]
    return agent.normalisation.graph(observation, "matching")


def trusts(agent, graph):
    """Return each env's multiple of the correction that the network alone would make."""
    alone = with_weights(agent, gate=None)._scores(graph) - graph.base
    gated = agent._scores(graph) - graph.base
    return np.bincount(graph.env, gated * alone) / np.bincount(graph.env, alone**2)


def test_a_gate_scales_each_envs_correction():
    plain = with_weights(load_policy("universal"), gate=None)
    gate = np.random.default_rng(0).normal(0, 0.3, 17 + 13).astype("f4")
    graph, tables = some_graph(plain), (plain.normalisation.jobs, plain.normalisation.nodes)
    scores = with_weights(plain, gate=gate)._scores(graph)
    for env in range(graph.envs):
        part = graph.part(env, env + 1)
        means = [
            ((x.clip(low, high) - mean) * scale).mean(axis=0)
            for x, (mean, scale, low, high) in zip((part.edges, part.nodes), tables, strict=True)
        ]
        trust = 1 + np.tanh(np.concatenate(means) @ gate)
        expected = part.base + trust * (plain._scores(part) - part.base)
        assert scores[graph.env == env] == pytest.approx(expected, abs=1e-4)


def test_noise_is_about_the_change_in_the_trust():
    recipe = Recipe.create(method="gate", start="universal", env_kwargs=SHORT, envs=64)
    learner, rng = GateLearner(recipe, recipe.scenario()), np.random.default_rng(0)
    agent = learner.agent()
    graph, size = some_graph(agent), len(agent.weights["gate"])
    steps = 0.2 * rng.standard_normal((20, len(learner._trained)), np.float32)
    gates = learner._in_weights(steps)[:, -size:]
    changes = [trusts(with_weights(agent, gate=gate), graph) - 1 for gate in gates]
    assert 0.14 < np.sqrt(np.mean(np.square(changes))) < 0.26


def test_it_mends_a_network_that_is_wrong_and_changes_only_the_gate(tmp_path):
    good = load_policy("universal")
    wrong = with_weights(good, gate=None, out=-good.weights["out"], skip=-good.weights["skip"])
    wrong.save(tmp_path / "wrong")
    settings = QUICK | {"envs": 64, "steps": 120_000, "learning_rate": 0.3}
    train(ENV, tmp_path / "run", method="gate", start=tmp_path / "wrong", **settings)
    mended = load_policy(tmp_path / "run")
    assert all(np.array_equal(mended.weights[name], x) for name, x in wrong.weights.items())
    report = benchmark({"mended": mended}, ENV, 40, reference=wrong, env_kwargs=SHORT)
    assert report["mended"].interval[1] < 0.99
    assert np.median(trusts(mended, some_graph(mended))) < 0.5


def test_threads_and_resuming_change_nothing(tmp_path, monkeypatch):
    settings = {"method": "gate", "start": "universal", "steps": 1000, **QUICK}
    monkeypatch.setattr(evolution, "available_cores", lambda: 1)
    whole = train(ENV, tmp_path / "whole", **settings)
    assert not np.array_equal(whole.weights["gate"], load_policy("universal").weights.get("gate"))
    recipe = Recipe.create(**{key: x for key, x in settings.items() if key != "progress"})
    monkeypatch.setattr(evolution, "available_cores", lambda: 3)
    first, second = (GateLearner(recipe, recipe.scenario()) for _ in range(2))
    first.iterate()
    second._directions *= -1  # as another machine may find them
    second.restore(first.state())
    while second.steps < recipe.steps:
        second.iterate()
    assert np.array_equal(second.agent().weights["gate"], whole.weights["gate"])


@pytest.mark.parametrize("start", [None, "general"])
def test_it_needs_a_relative_agent(start, tmp_path):
    with pytest.raises(InputError, match="needs an agent with relative features as its start"):
        train(ENV, tmp_path, method="gate", start=start)
