"""`CriticalPath`, against closed forms and the promise that it never stalls."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles.network import Episode, networks
from oracles.stages import random_runs
from reconf_baselines import HDF, BatchPressure, CriticalPath
from reconf_gym import Instance, Network, simulate, toolkit
from reconf_gym.workloads import collective


def finish(instance, rule, delay):
    return simulate(instance, rule, network=Network(delay)).completion.max()


def rule_from(rng):
    """Each constant is at an end of its range, or at its default."""
    ranges = CriticalPath.constants().items()
    return CriticalPath(**{name: rng.choice([c.low, c.default, c.high]) for name, c in ranges})


@pytest.mark.parametrize("group", [None, "kept"])
def test_a_pipeline_pays_only_its_first_set_up(group):
    run = collective("pipeline", racks=4, size=5, iterations=2)
    run = run if group else run.replace(group=None)
    assert finish(run, CriticalPath(), delay=4) == 4 + 12 * 5
    assert finish(run, CriticalPath(ahead=0), delay=4) == finish(run, HDF(), delay=4) > 12 * 7


def test_computing_hides_the_set_up_of_each_new_partner():
    """Recursive doubling, with a stage for each transfer, as a GOAL file gives it."""
    names = [(step, rack) for step in range(3) for rack in range(8)]
    jobs = [(rack, rack ^ 2**step, 3, 0) for step, rack in names]
    after = {f"{s} {r}": [f"{s - 1} {r}", f"{s - 1} {r ^ 2**s // 2}"] for s, r in names if s}
    stage = [f"{step} {rack}" for step, rack in names]
    run = Instance.from_jobs([1] * 8, jobs, stage=stage, after=after, gap=dict.fromkeys(stage, 6))
    assert finish(run.bipartite(), CriticalPath(), delay=6) == 3 * (6 + 3)
    assert finish(run.bipartite(), HDF(), delay=6) == 3 * (6 + 6 + 3)


def test_a_spare_link_builds_ahead_and_a_needed_one_does_not():
    jobs, stages = [(0, 1, 1, 0), (1, 2, 1, 0)], {"stage": ["a", "b"], "after": {"b": ["a"]}}
    for degree, slots in (1, 9 + 9), (2, 9 + 1):
        assert finish(Instance.from_jobs([degree] * 3, jobs, **stages), CriticalPath(), 8) == slots


def test_the_longer_chain_goes_first():
    jobs = [(0, 1, 2, 0), (0, 2, 3, 0), (3, 4, 20, 0)]
    after = {"start": [], "short": ["start"], "head": ["start"], "tail": ["head"]}
    run = Instance.from_jobs([1] * 5, jobs, stage=["short", "head", "tail"], after=after)
    assert (finish(run, CriticalPath(), delay=0), finish(run, HDF(), delay=0)) == (23, 25)


@settings(max_examples=60)
@given(st.integers(0, 2**32), networks, st.sampled_from([1, 2.2]))
def test_any_runs_finish_within_the_default_limit(seed, network, speed):
    rng = np.random.default_rng(seed)
    played = simulate(random_runs(rng, runs=5), rule_from(rng), speed, network=network, record=True)
    assert played.finished
    played.check()


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.booleans())
def test_with_no_gap_a_unit_moves_within_every_delay(seed, all_stop):
    rng, network = np.random.default_rng(seed), Network(3, all_stop)
    runs = random_runs(rng, runs=5)
    runs = runs.replace(release=0 * runs.release, gap=0 * runs.gap)
    played = dict(simulate(runs, rule_from(rng), network=network, record=True).rounds())
    episode = Episode(runs, network)
    while not (episode.terminated or episode.truncated):
        episode.step([played.get(episode.round, {}).get(job, 0) for job in episode.rows])
    assert episode.terminated
    assert np.diff([-1, *(move[0] for move in episode.moves)]).max() <= 3 + 1


def total_cost(rule, episodes, **keywords):
    scenario = gym.make("Reconf/Collective-v0", **keywords).unwrapped.scenario
    drawn = (scenario.draw(np.random.default_rng(6_300_000 + k)) for k in range(episodes))
    return sum(run.cost("coflow") for run, _ in toolkit.play(rule, drawn, scenario.conditions))


@pytest.mark.parametrize("degrees, delay", [(1, 32), (2, 0), (3, 1), (4, 13)])
def test_it_finishes_training_traffic(degrees, delay):
    assert 0 < total_cost(CriticalPath(), 2, degrees=degrees, delay=delay, horizon=150) < np.inf


def test_it_leads_on_training_traffic_by_building_ahead():
    rules = CriticalPath(), CriticalPath(ahead=0), BatchPressure()
    ahead, in_time, unaware = (total_cost(rule, 10) for rule in rules)
    assert ahead < 0.95 * in_time < 0.85 * unaware


@pytest.mark.parametrize("mode", ["links", "sequential", "matching"])
def test_it_costs_the_same_in_each_of_its_modes(mode):
    env = gym.make("Reconf/Collective-v0", action_mode=mode, strict=True, degrees=2, horizon=60)
    (observation, _), rule, cost = env.reset(seed=6_300_000), CriticalPath(action_mode=mode), 0
    ended = truncated = False
    while not (ended or truncated):
        observation, reward, ended, truncated, _ = env.step(rule.predict(observation)[0])
        cost -= reward
    assert 0 < cost == total_cost(CriticalPath(), 1, degrees=2, horizon=60)
