"""An agent played in compiled code is the agent that `predict` is, and it cannot stall."""

import numpy as np
import pytest

from playing import make, make_vec
from reconf_agents import Agent, load_policy, network
from reconf_agents.features import Features
from reconf_baselines import BatchPressure, CriticalPath, Pressure
from reconf_gym.jit.compiling import kernel
from reconf_gym.jit.lanes import take_logarithms
from reconf_gym.toolkit import Conditions, play

KINDS = [
    ("General", {}, "", "matching"),
    ("General", {"delay": 2, "speed": 1.5}, "", "priority"),
    ("Circuit", {"degrees": (1, 3)}, "circuits links", "links"),
    ("Circuit", {"all_stop": True}, "circuits", "priority"),
    ("Circuit", {"degrees": (1, 3)}, "circuits links", "matching"),
    ("Hybrid", {"packet_rate": 0, "circuit_rate": 40, "degrees": 2}, "circuits links", "matching"),
    ("Circuit", {"all_stop": True}, "circuits stops", "matching"),
    ("Collective", {"all_stop": True}, "circuits groups stages links stops", "matching"),
    ("Hybrid", {}, "circuits", "matching"),
    ("Coflow", {}, "groups", "matching"),
    ("Collective", {}, "circuits groups stages", "matching"),
    ("Collective", {"degrees": 2}, "circuits groups stages links", "links"),
    ("Collective", {"delay": 0, "objective": "flow"}, "stages", "matching"),
    ("Collective", {}, "circuits", "matching"),
    ("General", {}, "circuits groups stages", "matching"),
]


def random_agent(parts, mode, strength=30, seed=0):
    features = Features(("relative", *parts.split()))
    weights = network.initial_weights(features, 5, 1, np.random.default_rng(seed))
    weights["out"] *= strength
    weights["skip"] *= strength
    return Agent(weights, network.Normalisation.identity(features), mode)


def stepped(agent, env, seed, **options):
    """Return the cost, or infinity if the episode is cut short."""
    observation, cost = env.reset(seed=seed, options=options)[0], 0.0
    while True:
        observation, reward, ended, truncated, _ = env.step(agent.predict(observation)[0])
        cost -= reward
        if ended or truncated:
            return np.inf if truncated else cost


def played(policy, env, seeds):
    scenario = env.unwrapped.scenario
    scripts = [scenario.draw(np.random.default_rng(seed)) for seed in seeds]
    return [schedule for schedule, _ in play(policy, scripts, scenario.conditions)]


@pytest.mark.parametrize(("name", "keywords", "parts", "mode"), KINDS)
def test_the_rule_plays_as_predict_does(name, keywords, parts, mode):
    agent = random_agent(parts, mode)
    env = make(name, action_mode=mode, max_rounds=10**5, **keywords)
    for seed, schedule in enumerate(played(agent.as_rule(Conditions()), env, range(3))):
        stepped(agent, env, seed)
        assert schedule.finished
        assert np.array_equal(env.unwrapped.schedule.completion, schedule.completion)


@pytest.mark.parametrize(("name", "keywords", "parts", "mode"), KINDS)
def test_any_weights_finish(name, keywords, parts, mode):
    env = make(name, max_rounds=10**5, **keywords)
    for seed in range(8):
        agent = random_agent(parts, mode, 1000, seed)
        assert all(schedule.finished for schedule in played(agent, env, range(4)))


@pytest.mark.parametrize("mode", ["links", "sequential"])
@pytest.mark.parametrize(("name", "parts"), [("Circuit", ""), ("Collective", "circuits stages")])
def test_they_finish_in_the_modes_that_have_no_rule(name, parts, mode):
    env = make(name, max_rounds=3000)
    for seed in range(2):
        agent = random_agent(parts, mode, 1000, seed)
        assert all(schedule.finished for schedule in played(agent, env, range(8)))


def test_an_episode_without_a_delay_on_an_env_with_one():
    agent, with_none = load_policy("hybrid"), make("Circuit", action_mode="matching", delay=0)
    cost = stepped(agent, make("Circuit", action_mode="matching"), 0, delay=0)
    assert cost == pytest.approx(stepped(agent, with_none, 0), rel=0.1)


@pytest.mark.parametrize(
    ("name", "parts", "rule"),
    [("General", "", Pressure()), ("Collective", "circuits groups stages", CriticalPath())],
)
def test_with_no_correction_an_agent_costs_what_its_rule_does(name, parts, rule):
    env = make(name, nodes=6, horizon=30)
    costs = [
        sum(
            each.cost(env.unwrapped.scenario.conditions.objective)
            for each in played(x, env, range(20))
        )
        for x in (random_agent(parts, "matching", 0), rule)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=0.005)


def test_a_subclass_with_its_own_predict_has_no_rule():
    class Mine(Agent):
        def predict(self, observation, *_):
            return observation["alive"], None

    agent = random_agent("", "matching")
    assert Mine(agent.weights, agent.normalisation, "matching").as_rule(Conditions()) is None


def test_a_gate_scales_each_envs_correction():
    stored = random_agent("", "matching")
    weights = stored.weights
    gate = np.random.default_rng(0).normal(0, 0.3, 17 + 13).astype("f4")
    plain, gated = (
        Agent(each, stored.normalisation, "matching")
        for each in (weights, weights | {"gate": gate})
    )
    graph = plain.normalisation.graph(make_vec("General", 8).reset(seed=0)[0], "matching")
    tables, scores = (plain.normalisation.jobs, plain.normalisation.nodes), gated._scores(graph)
    for env in range(graph.envs):
        part = graph.part(env, env + 1)
        means = [
            ((x.clip(low, high) - mean) * scale).mean(axis=0)
            for x, (mean, scale, low, high) in zip((part.edges, part.nodes), tables, strict=True)
        ]
        trust = 1 + np.tanh(np.concatenate(means) @ gate)
        expected = part.base + trust * (plain._scores(part) - part.base)
        assert scores[graph.env == env] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("policy", [BatchPressure(), random_agent("circuits links", "matching", 0)])
@pytest.mark.parametrize("all_stop", [False, True])
def test_small_jobs_cannot_stall_fast_circuits_that_have_no_packets(policy, all_stop):
    traffic = {
        "nodes": 4,
        "degrees": 2,
        "max_size": 160,
        "size_exponent": 1,
        "load": 32,
        "horizon": 15,
    }
    env = make("Coflow", delay=3, circuit_rate=40, all_stop=all_stop, max_rounds=5000, **traffic)
    assert all(schedule.finished for schedule in played(policy, env, range(40)))


def test_the_vector_logarithm_is_numpys():
    def logarithms(values):
        take_logarithms(values)

    values = np.append(np.geomspace(1e-37, 1e38, 10_001), np.linspace(0.5, 2, 999)).astype("f4")
    expected = np.log(values, dtype=float)
    kernel(logarithms)(values)
    assert values == pytest.approx(expected, rel=3e-7, abs=0)
