"""`simulate` and the greedy baselines against the plain-Python reference."""

from unittest import mock

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import reference
from reconf_baselines import HDF, SEBF, Pressure, ReleaseOrder, StretchedHDF
from reconf_baselines.policies import BASELINES
from reconf_gym import InputError, Instance, Policy, simulate
from reconf_gym.replay import choosing
from reconf_gym.workloads import PowerLawSizes, Traffic

SPEEDS = st.sampled_from([1, 2, 2.2, 2.5])


def stepwise(rule):
    """The same rule, hidden from the fast path."""
    return lambda observation: rule.predict(observation)[0]


@pytest.mark.parametrize("name", ["HDF", "ReleaseOrder", "StretchedHDF", "RemainingDensity"])
@settings(max_examples=60)
@given(reference.instances(release=30), SPEEDS)
def test_greedy_rules_agree_with_the_reference_job_by_job(name, instance, speed):
    completion, costs = reference.run(instance, name, speed)
    for policy in BASELINES[name](), stepwise(BASELINES[name]()):
        with mock.patch.object(choosing, "_LITTLE_WORK", 0):
            schedule = simulate(instance, policy, speed, record=True)
        schedule.check()
        assert schedule.completion.tolist() == [float(time) for time in completion]
        for objective, cost in costs.items():
            assert schedule.cost(objective) == pytest.approx(float(cost), rel=1e-12)


@pytest.mark.parametrize("rule", [HDF(), ReleaseOrder(), StretchedHDF()], ids=repr)
@pytest.mark.parametrize(
    "nodes, degrees, horizon", [(3, 5, 900), (90, (1, 2, 7), 60), (40, (1, 3, 30), 40)]
)
def test_the_fast_path_plays_the_same_links_under_congestion(rule, nodes, degrees, horizon):
    traffic = Traffic(
        nodes=nodes,
        degrees=degrees,
        sizes=PowerLawSizes(12),
        weights=(0.5, 1, 3),
        load=2,
        horizon=horizon,
    )
    instance = traffic(np.random.default_rng(1))
    assert len(instance) > 64 * 64  # so that the bit set's upper levels are used
    fast = simulate(instance, rule, 1.5, record=True)
    plain = simulate(instance, stepwise(rule), 1.5, record=True)
    assert list(fast.rounds()) == list(plain.rounds())
    assert fast.cost("fractional") == plain.cost("fractional")


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_path_follows_long_chains_of_changes(seed, monkeypatch):
    """On a dense network, one job's end changes who is served at many other nodes."""
    monkeypatch.setattr(choosing, "_LITTLE_WORK", 0)
    degrees = [1, (1, 2), (1, 2, 12)][seed % 3]
    traffic = Traffic(
        nodes=14, degrees=degrees, sizes=PowerLawSizes(9), weights=(1, 2, 3), load=4, horizon=12
    )
    instance = traffic(np.random.default_rng(seed))
    assert simulate(instance, HDF()).completion.tolist() == reference.run(instance, "HDF")[0]


def test_a_long_queue_crosses_every_level_of_the_bit_set():
    jobs = 64**3 + 5000
    weight = np.random.default_rng(0).permutation(jobs) + 1.0
    queue = Instance([1, 1], [0] * jobs, [1] * jobs, [1] * jobs, [0] * jobs, weight)
    assert (simulate(queue, HDF()).completion == jobs + 1 - weight).all()


def test_huge_sizes_and_releases_take_no_stepping():
    instance = Instance.from_jobs([3, 2, 1], [(0, 1, 10**9, 0, 1), (1, 2, 5, 10**12, 2)])
    schedule = simulate(instance, HDF(), record=True)
    schedule.check()
    assert schedule.completion.tolist() == [5 * 10**8, 10**12 + 5]
    assert len(schedule.links) == 2


def test_the_limits_together_do_not_overflow():
    instance = Instance.from_jobs([1, 1], [(0, 1, 10**12, 10**14 - 1, 1e24)])
    speed = "999999999/1000000"
    lag = (-(10**14 - 1) * 999_999_999 % 10**6) / 999_999_999
    expected = 1e24 * (10**18 / 999_999_999 + lag)
    assert simulate(instance, HDF(), speed).flow_time == pytest.approx(expected, rel=1e-14)


def test_speed_is_exact_where_floats_slip():
    assert np.ceil(2.2 * 25) == 56
    late = Instance.from_jobs([1, 1], [(0, 1, 1, 25, 1)])
    assert simulate(late, Pressure(), 2.2).last_round.tolist() == [55]


def test_a_subclass_with_its_own_predict_is_obeyed():
    class Idle(HDF):
        def predict(self, observation, **_):
            return np.zeros_like(observation["alive"]), None

    schedule = simulate(Instance.from_jobs([1, 1], [(0, 1, 2, 1, 1)]), Idle(), record=True)
    assert not schedule.finished
    assert schedule.flow_time == np.inf
    with pytest.raises(InputError, match="job 0 is unfinished"):
        schedule.check()


def test_an_observation_space_sets_the_rows():
    instance = Instance.from_jobs([1] * 6, [(0, 1, 1, 0), (2, 3, 1, 0), (4, 5, 1, 0)])

    class Model:
        def predict(self, observation, **_):
            return observation["alive"], None

    model = Model()
    assert simulate(instance, model).completion.tolist() == [1, 1, 1]
    env = gym.make("Reconf/Trace-v0", instance=instance, max_jobs=2)
    model.observation_space = env.observation_space
    assert simulate(instance, model).completion.tolist() == [1, 1, 2]


def test_state_is_carried_and_masks_are_passed():
    seen = []

    class Recurrent:
        def predict(self, observation, state, episode_start, deterministic, action_masks):
            seen.append((state, bool(episode_start[0]), action_masks.tolist()))
            return action_masks.argmax(), (state or 0) + 1

    policy = Policy(Recurrent(), action_mode="sequential")
    for _ in range(2):
        schedule = simulate(Instance.from_jobs([1, 1], [(0, 1, 1, 0)]), policy, record=True)
        assert list(schedule.rounds()) == [(0, {0: 1})]
    assert seen == [(None, True, [True, True]), (1, False, [False, True])] * 2


@pytest.mark.parametrize("policy", [HDF(), Pressure()], ids=repr)
def test_no_jobs_cost_nothing(policy):
    schedule = simulate(Instance.from_jobs([1, 1], []), policy, record=True)
    schedule.check()
    assert schedule.flow_time == schedule.cost("makespan") == 0


@pytest.mark.parametrize(
    "policy, message",
    [(HDF, r"HDF\(\)"), ("HDF", "is text"), (3, "predict method"), (lambda _: "x", "numbers")],
)
def test_a_bad_policy_is_named(policy, message):
    with pytest.raises(InputError, match=message):
        simulate(Instance.from_jobs([1, 1], [(0, 1, 1, 0)]), policy)


def test_a_coflow_rule_has_one_schedule_under_any_objective():
    env = gym.make("Reconf/Coflow-v0", objective="flow")
    env.reset(seed=0)
    instance = env.unwrapped.instance
    costs = [simulate(instance, SEBF(), objective=each).flow_time for each in (None, "flow")]
    costs.append(simulate(instance, stepwise(SEBF()), objective="flow").flow_time)
    assert costs == [8564] * 3
