"""The default method: where it starts, what it plays, and that it learns."""

from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from playing import make
from reconf_agents import Agent, load_policy
from reconf_agents.training import evolution, stretches
from reconf_agents.training.directions import uncorrelated
from reconf_agents.training.evolution import EvolutionLearner, EvolutionSettings
from reconf_agents.training.problem import Problem
from reconf_agents.training.start import untrained
from reconf_agents.training.stretches import draw_stretch, play_stretch
from reconf_baselines import benchmark
from reconf_gym import Instance


def problem_of(name, **keywords):
    return Problem((make(name, **keywords).unwrapped.scenario,))


def trained(learner):
    while learner.steps < learner.budget:
        learner.iterate()
    return learner.agent()


@pytest.mark.parametrize(
    ("name", "keywords", "parts", "mode"),
    [
        ("General", {}, "relative", "matching"),
        ("Circuit", {}, "relative, circuits, links", "links"),
        ("Circuit", {"degrees": 1}, "relative, circuits", "matching"),
        ("Coflow", {}, "relative, groups", "matching"),
        ("Collective", {}, "relative, circuits, groups, stages", "matching"),
    ],
)
def test_the_start_sees_all_there_is_and_adds_nothing_to_its_rule(name, keywords, parts, mode):
    agent = untrained(problem_of(name, **keywords), 0)
    assert (str(agent.normalisation.features), agent.action_mode) == (parts, mode)
    graph = agent.normalisation.graph(make(name, **keywords).reset(seed=0)[0], mode)
    assert np.array_equal(agent._scores(graph), graph.base)


def test_it_beats_its_rule_where_there_is_a_delay():
    keywords = {"horizon": 60, "nodes": 6, "delay": 4, "unit_bytes": 1e6}
    start = untrained(problem := problem_of("Circuit", **keywords), 0)
    agent = trained(EvolutionLearner(EvolutionSettings(steps=50_000), problem, start, 0))
    report = benchmark([agent], "Reconf/Circuit-v0", 100, reference=start, env_kwargs=keywords)
    assert report["Agent"].interval[1] < 0.99


def test_it_mends_a_stored_agent_whose_correction_is_wrong():
    good, keywords = load_policy("universal").heads["paper"], {"horizon": 20, "nodes": 8}
    flipped = {name: -good.weights[name] for name in ("out", "skip")}
    wrong = Agent(good.weights | flipped, good.normalisation, good.action_mode)
    settings = EvolutionSettings(steps=30_000)
    mended = trained(EvolutionLearner(settings, problem_of("General", **keywords), wrong, 0))
    report = benchmark([mended], "Reconf/General-v0", 60, reference=wrong, env_kwargs=keywords)
    assert report["Agent"].interval[1] < 0.99


def test_threads_tasks_and_resuming_change_nothing(monkeypatch):
    monkeypatch.setattr(evolution, "_PAIRS_FOR_A_CONSTANT", 1)
    problem, settings = problem_of("General"), EvolutionSettings(steps=3000, envs=8)
    start = untrained(problem, 0, width=3)
    whole = trained(EvolutionLearner(settings, problem, start, 1))
    assert whole.weights["out"].any() and not start.weights["out"].any()
    monkeypatch.setattr(evolution, "_WORK_OF_A_TASK", 1)
    with ThreadPoolExecutor(3) as executor:
        first, second = (EvolutionLearner(settings, problem, start, 1, executor) for _ in range(2))
        while first.steps < 1600:
            first.iterate()
        second.restore(first.state())
        assert np.array_equal(trained(second)._flat, whole._flat)


def test_the_default_budget_has_fewer_steps_where_they_hold_more_jobs():
    light, heavy = (
        EvolutionLearner(EvolutionSettings(), problem, untrained(problem, 0), 0).budget
        for problem in (problem_of("Simple", load=load) for load in (0.3, 5))
    )
    assert light > 4 * heavy


@pytest.mark.parametrize("speed", [1, 2.5])
def test_an_outcome_is_what_the_env_charges_and_counts(speed):
    keywords, agent = {"load": 0.1, "horizon": 40, "speed": speed}, load_policy("universal")
    outcome = play_stretch(agent, draw_stretch(problem_of("General", **keywords), 3))
    env, rewards, ended = make("General", action_mode="matching", **keywords), [], False
    observation = env.reset(seed=3)[0]
    while not ended:
        observation, reward, ended, *_ = env.step(agent.predict(observation)[0])
        rewards.append(reward)
    assert outcome[:2] == (pytest.approx(-sum(rewards)), len(rewards))


def test_an_episode_that_is_cut_short_loses_to_its_twin():
    stretch = draw_stretch(problem_of("General", max_rounds=3), 0)
    assert play_stretch(load_policy("universal"), stretch)[:2] == (np.inf, 3)
    gains = evolution._gains(np.array([[np.inf, 5], [np.inf, np.inf], [0, 0], [4, 5]]))
    assert np.sign(gains).tolist() == [-1, 0, 0, 1]


def test_a_long_trace_is_played_in_stretches_of_its_training_half(monkeypatch):
    monkeypatch.setattr(stretches, "_MOST_JOBS", 10)
    trace = Instance.from_jobs([1, 1], [(0, 1, 1, job // 2) for job in range(200)])
    problem = Problem(
        (gym.make("Reconf/Trace-v0", instance=trace, split="train").unwrapped.scenario,)
    )
    releases = np.array([draw_stretch(problem, seed).script.instance.release for seed in range(50)])
    assert releases.shape == (50, 10) and (np.ptp(releases, axis=1) == 4).all()
    assert releases.min() < 5 and 45 <= releases.max() < 50


def test_the_directions_are_those_of_a_cholesky_factor():
    effects = np.random.default_rng(0).standard_normal((6, 4))
    products, damping = effects @ effects.T, 0.1
    mixing, sizes = uncorrelated(products, damping)
    assert mixing == pytest.approx(
        np.linalg.inv(np.linalg.cholesky(products + damping * np.eye(6)))
    )
    assert sizes == pytest.approx(((mixing @ effects) ** 2).sum(axis=1))
