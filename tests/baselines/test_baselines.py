"""The matching baselines against brute force, and every baseline on batches."""

import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

from oracles import reference
from playing import make, make_vec
from reconf_baselines import HDF, DensityMatching, MaxWeight, Pressure, RandomOrder, benchmark
from reconf_baselines.policies import BASELINES
from reconf_gym import InputError


def link_values(rule, instance):
    jobs, degrees = reference.job_list(instance), instance.degrees

    def value(u, v, size, _, weight):
        if rule is MaxWeight:
            return sum(job[4] for job in jobs if {*job[:2]} == {u, v})
        work = [sum(job[2] for job in jobs if x in job[:2]) / degrees[x] for x in (u, v)]
        return weight / size if rule is DensityMatching else math.sqrt(weight / size * sum(work))

    return [value(*job) for job in jobs]


@pytest.mark.parametrize("rule", [DensityMatching, MaxWeight, Pressure])
@given(reference.instances(jobs=7, release=0))
def test_matching_rules_reach_the_best_total(rule, instance):
    env = gym.make("Reconf/Trace-v0", instance=instance, strict=True)
    links, _ = rule().predict(env.reset()[0])
    env.step(links)
    values, jobs = link_values(rule, instance), reference.job_list(instance)
    best = reference.best_total(
        [*instance.degrees], [(*j[:3], v) for j, v in zip(jobs, values, strict=True)]
    )
    assert links @ values == pytest.approx(float(best), rel=1e-9)
    for served, job in zip(links, jobs, strict=True):
        for other_served, other in zip(links, jobs, strict=True):
            if (
                served
                and {*job[:2]} == {*other[:2]}
                and other[4] / other[2] > 1.001 * job[4] / job[2]
            ):
                assert other_served == other[2]  # a pair's links go to its denser jobs first


@pytest.mark.parametrize("name", BASELINES)
def test_a_batch_gives_what_single_observations_give(name):
    rule, envs = BASELINES[name](), make_vec("General", 3, strict=True)
    observation, _ = envs.reset(seed=0)
    state = None
    for _ in range(60):
        before, (links, state) = state, rule.predict(observation, state)
        assert links in envs.action_space and (state is None) == (not rule.memory_size(1))
        for env in range(3):
            single = {key: value[env] for key, value in observation.items()}
            own = None if before is None else before[env]
            assert np.array_equal(rule.predict(single, own)[0], links[env])
        observation = envs.step(links)[0]


def test_random_order_follows_its_seed():
    policies = {"a": RandomOrder(1), "b": RandomOrder(1), "c": RandomOrder(2)}
    report = benchmark(policies, "Reconf/General-v0", 1)
    assert report["a"].costs == report["b"].costs != report["c"].costs


@pytest.mark.parametrize(
    "key, value", [("endpoints", 99), ("endpoints", -1), ("degrees", 0), ("jobs", 0.5)]
)
def test_an_impossible_observation_never_reaches_a_kernel(key, value):
    observation, _ = make("Trace").reset()
    observation[key].flat[0] = value
    with pytest.raises(InputError, match="impossible"):
        Pressure().predict(observation)
    with pytest.raises(InputError, match="dict observation"):
        HDF().predict(np.zeros(5))


@pytest.mark.parametrize(
    "name, max_weight, pressure",
    [("Simple", 0.63, 0.56), ("Weighted", 0.85, 0.805), ("General", 1.09, 0.93)],
)
def test_ratios_agree_with_an_independent_prototype(name, max_weight, pressure):
    report = benchmark([MaxWeight(), Pressure()], f"Reconf/{name}-v0", 60)
    assert report["MaxWeight"].ratio == pytest.approx(max_weight, abs=0.02)
    assert report["Pressure"].ratio == pytest.approx(pressure, abs=0.02)
