"""Forks copy the present, and know nothing of the future."""

import gc
import pickle
from types import FunctionType, ModuleType

import gymnasium as gym
import numpy as np
import pytest

from playing import NAMES, assert_same, make, make_vec, random_action
from reconf_baselines import HDF, Lookahead, Pressure, benchmark
from reconf_gym import InputError, Instance, simulate
from reconf_gym.workloads import IncastPairs, Mixture, Traffic
from reconf_gym.wrappers import DiscreteView


def played_on(env, steps, seed=0, rule=Pressure):
    observation, _ = env.reset(seed=seed)
    total = 0.0
    for _ in range(steps):
        observation, reward, *_ = env.step(rule().predict(observation)[0])
        total -= reward
    return observation, total


@pytest.mark.parametrize("speed", [1, 2.2])
@pytest.mark.parametrize("name", NAMES)
def test_a_fork_is_the_present_and_its_schedule_is_whole(name, speed):
    env = make(name, record=True, speed=speed)
    present, past_cost = played_on(env, 2)
    before = pickle.dumps(env.unwrapped.schedule)
    envs, observation = env.unwrapped.fork(3, seed=0)
    for copy in range(3):
        assert_same({key: value[copy] for key, value in observation.items()}, present)
    totals, running = np.full(3, past_cost), np.ones(3, bool)
    while running.any():
        observation, rewards, terminated, _, _ = envs.step(Pressure().predict(observation)[0])
        totals -= rewards
        for copy in np.flatnonzero(terminated & running):
            envs.schedules[copy].check()
            objective = env.unwrapped.objective
            assert envs.schedules[copy].cost(objective) == pytest.approx(totals[copy])
        running &= ~terminated
    assert pickle.dumps(env.unwrapped.schedule) == before


def test_a_fork_of_the_lower_bound_is_the_same_on_both_branches():
    forks = {}
    for seed in range(6):
        env = make("LowerBound")
        played_on(env, 2, seed, HDF)
        forks[int(env.unwrapped.instance.src[-1])] = env.unwrapped.fork(40, seed=5)
    (one, seen), (other, also_seen) = forks.values()
    assert_same(seen, also_seen)
    assert one.instances == other.instances
    assert 10 < sum(each.src[-1] == 0 for each in one.instances) < 30
    played_on(env, 4, seed, HDF)  # the tail has begun
    assert env.unwrapped.fork(8, seed=0)[0].instances == [env.unwrapped.instance] * 8


def test_a_fork_of_a_trace_does_not_depend_on_its_later_jobs():
    now, results = [(0, 1, 3, 0), (1, 2, 2, 1)], []
    for jobs in now, [(0, 2, 900, 50), now[0], (1, 2, 1, 2), now[1]]:
        env = gym.make("Reconf/Trace-v0", instance=Instance.from_jobs([1] * 3, jobs), max_jobs=4)
        played_on(env, 1)
        envs, _ = env.unwrapped.fork(1)
        idle = [envs.step(np.zeros((1, 4), int))[3][0] for _ in range(7)]
        results.append((envs.instances[0], envs.call("job_ids")[0].tolist(), idle))
    assert results[0] == results[1] and results[0][2][-1]


SECRET = 987_654_321  # the size of a job that has yet to arrive
WITH_A_SECRET = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0), (1, 2, SECRET, 5)])


def holds_the_secret(forks):
    """Look through everything that the forks refer to, the bases of array views included."""
    waiting, seen, secret = [forks], {}, np.int64(SECRET).tobytes()
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, type | ModuleType | FunctionType):
            continue
        seen[id(each)] = each
        if isinstance(each, np.ndarray) and secret in each.tobytes():
            return True
        waiting += [each.base] if isinstance(each, np.ndarray) else gc.get_referents(each)
    return secret in pickle.dumps(forks)


@pytest.mark.parametrize("source", ["trace", "function", "mixture", "given", "view", "vector"])
def test_a_fork_never_shows_or_holds_the_real_future(source):
    trace = make("Trace", instance=WITH_A_SECRET)
    env = {
        "trace": lambda: trace,
        "function": lambda: make("Custom", workload=lambda rng: WITH_A_SECRET),
        "mixture": lambda: make("Custom", workload=Mixture([trace.workload])),
        "given": lambda: make("Simple"),
        "view": lambda: DiscreteView(trace, reward_unit=1),
        "vector": lambda: make_vec("Trace", 2, instance=WITH_A_SECRET),
    }[source]()
    if source == "given":
        env.instance = WITH_A_SECRET
    env.reset(seed=0)
    assert holds_the_secret(env)
    first, _ = env.unwrapped.fork(1)
    for forks in first.fork(1)[0], pickle.loads(pickle.dumps(first)), first:
        steps = [forks.step(np.ones(forks.action_space.shape, int)) for _ in range(8)]
        assert [step[1][0] for step in steps] == [-1] + [0] * 7
        assert all(step[2][0] and not step[0]["jobs"].any() for step in steps)
        assert not holds_the_secret(forks)
        with pytest.raises(InputError, match="call fork again"):
            forks.reset()


def test_a_planner_in_a_benchmark_of_a_factory_sees_no_future():
    instance, sizes = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0), (1, 2, 7, 5, 99)]), set()

    def planner(seen, fork):
        forks, _ = fork(1)
        for _ in range(8 * (seen["time"][0] < 5)):
            sizes.update(forks.step(np.ones((1, 2), int))[0]["jobs"][0, :, 1])
        return seen["alive"]

    benchmark([planner], lambda: make("Trace", instance=instance, max_jobs=2))
    assert sizes == {0}


@pytest.mark.parametrize("horizon", [40, None])
def test_futures_are_new_and_follow_the_episodes_own_pattern(horizon):
    traffic = Traffic(degrees=(1, 2, 3), pairs=IncastPairs(1), load=0.3, horizon=horizon)
    env = gym.make("Reconf/Custom-v0", workload=traffic, record=True)
    now = played_on(env, 5, seed=3)[0]["time"][0]
    whole = env.unwrapped.instance
    futures = env.unwrapped.fork(200, seed=3)[0].instances  # the episode's own seed is no leak
    assert all(set(each.dst) == set(whole.dst) and each != whole for each in futures)
    arrived = np.mean([((each.release > now) & (each.release < 40)).sum() for each in futures])
    assert arrived == pytest.approx(0.3 * whole.degrees.sum() / 2 * (39 - now), rel=0.03)
    a, b, c = env.unwrapped.fork(3, seed=[7, 8, 7])[0].instances
    assert a == c != b


def test_a_fork_within_a_round_keeps_the_links_placed():
    env = make("General", action_mode="sequential")
    env.reset(seed=0)
    present = env.step(0)[0]
    envs, observation = env.unwrapped.fork(2)
    assert observation["placed"].tolist() == [present["placed"].tolist()] * 2
    envs.step(random_action(envs, np.random.default_rng(0)))
    assert "placed" not in env.unwrapped.fork(2, action_mode="links")[1]


def test_bad_forks_are_refused():
    env = make("Trace")
    with pytest.raises(gym.error.ResetNeeded):
        env.unwrapped.fork(2)
    played_on(env, 30)
    with pytest.raises(InputError, match="has ended"):
        env.unwrapped.fork(2)
    with pytest.raises(InputError, match="num_envs must be"):
        env.unwrapped.fork(10**9)


def test_lookahead_mends_a_myopic_choice():
    """HDF serves the middle job first, and so holds up two."""
    instance = Instance.from_jobs([1] * 4, [(1, 2, 1, 0, 1.02), (0, 1, 1, 0, 1), (2, 3, 1, 0, 1)])
    costs = [simulate(instance, each).flow_time for each in (HDF(), Lookahead(HDF()))]
    assert costs == pytest.approx([5.02, 4.04])


@pytest.mark.parametrize("name", ["Weighted", "Circuit"])
def test_lookahead_costs_the_same_in_each_mode_and_in_a_loop_of_ones_own(name):
    def planner(mode):
        return Lookahead(futures=2, slots=3, action_mode=mode)

    def factory(action_mode="links"):
        return make(name, action_mode=action_mode)

    modes = {mode: planner(mode) for mode in ("links", "sequential", "matching")}
    report = benchmark(modes, factory, 1)
    env, state, total, done = factory(), None, 0.0, False
    observation, _ = env.reset(seed=0)
    while not done:
        action, state = planner("links").predict(observation, state, fork=env.unwrapped.fork)
        observation, reward, done, _, _ = env.step(action)
        total -= reward
    assert [report[mode].costs[0] for mode in modes] == [total] * 3
    with pytest.raises(InputError, match="fork="):
        planner("links").predict(observation)


def test_lookahead_cannot_beat_the_best_online_policy():
    report = benchmark([Lookahead(futures=4)], "Reconf/LowerBound-v0", 6, env_kwargs={"L": 4})
    by_branch = dict(zip(report["HDF"].costs, report["Lookahead"].costs, strict=True))
    assert by_branch.keys() == {14, 22} and sum(by_branch.values()) / 2 >= 17
