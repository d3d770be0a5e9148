"""A gate varies the last layer with the state, and the method of that name trains nothing else."""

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


def test_a_gate_is_a_last_layer_for_each_env():
    plain = with_weights(load_policy("universal"), gate=None)
    gate = np.random.default_rng(0).normal(0, 0.1, (17 + 13, plain.width + 17)).astype("f4")
    graph, tables = some_graph(plain), (plain.normalisation.jobs, plain.normalisation.nodes)
    scores = with_weights(plain, gate=gate)._scores(graph)
    for env in range(graph.envs):
        part = graph.part(env, env + 1)
        means = [
            ((x.clip(low, high) - mean) * scale).mean(axis=0)
            for x, (mean, scale, low, high) in zip((part.edges, part.nodes), tables, strict=True)
        ]
        out, skip = np.split(np.concatenate(means) @ gate, [plain.width])
        own = with_weights(plain, out=plain.weights["out"] + out, skip=plain.weights["skip"] + skip)
        assert scores[graph.env == env] == pytest.approx(own._scores(part), abs=1e-4)


def test_noise_is_about_the_change_in_the_scores():
    recipe = Recipe.create(method="gate", start="universal", env_kwargs=SHORT, envs=64)
    learner, rng = GateLearner(recipe, recipe.scenario()), np.random.default_rng(0)
    agent = learner.agent()
    graph, variances = some_graph(agent), []
    for steps in 0.2 * rng.standard_normal((20, len(learner._trained)), np.float32):
        change = learner._in_weights(steps)[-agent.weights["gate"].size :]
        gate = agent.weights["gate"] + change.reshape(agent.weights["gate"].shape)
        moved = with_weights(agent, gate=gate)._scores(graph) - agent._scores(graph)
        variances += [part.var() for part in np.split(moved, graph.starts[1:-1])]
    assert 0.15 < np.sqrt(np.mean(variances)) < 0.27


def test_it_mends_a_network_that_is_wrong_and_changes_only_the_gate(tmp_path):
    good = load_policy("universal")
    wrong = with_weights(good, gate=None, out=-good.weights["out"], skip=-good.weights["skip"])
    wrong.save(tmp_path / "wrong")
    settings = QUICK | {"envs": 64, "steps": 40_000, "learning_rate": 0.1}
    train(ENV, tmp_path / "run", method="gate", start=tmp_path / "wrong", **settings)
    mended = load_policy(tmp_path / "run")
    assert all(np.array_equal(mended.weights[name], x) for name, x in wrong.weights.items())
    report = benchmark({"mended": mended}, ENV, 40, reference=wrong, env_kwargs=SHORT)
    assert report["mended"].interval[1] < 0.99


def test_threads_and_resuming_change_nothing(tmp_path, monkeypatch):
    settings = {"method": "gate", "start": "universal", "steps": 1000, **QUICK}
    monkeypatch.setattr(evolution, "available_cores", lambda: 1)
    whole = train(ENV, tmp_path / "whole", **settings)
    assert not np.array_equal(whole.weights["gate"], load_policy("universal").weights.get("gate"))
    recipe = Recipe.create(**{key: x for key, x in settings.items() if key != "progress"})
    monkeypatch.setattr(evolution, "available_cores", lambda: 3)
    first, second = (GateLearner(recipe, recipe.scenario()) for _ in range(2))
    first.iterate()
    second.restore(first.state())
    while second.steps < recipe.steps:
        second.iterate()
    assert np.array_equal(second.agent().weights["gate"], whole.weights["gate"])


@pytest.mark.parametrize("start", [None, "general"])
def test_it_needs_a_relative_agent(start, tmp_path):
    with pytest.raises(InputError, match="needs an agent with relative features as its start"):
        train(ENV, tmp_path, method="gate", start=start)
