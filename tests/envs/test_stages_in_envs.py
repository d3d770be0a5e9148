"""Stages through the envs: who sees announced jobs, what a fork keeps, and the wrappers."""

import gymnasium as gym
import numpy as np
import pytest

from playing import assert_same, make, play
from reconf_baselines import HDF, Lookahead, benchmark
from reconf_gym import InputError, Instance, Network, Policy, simulate
from reconf_gym.toolkit import Rule, Script
from reconf_gym.workloads import Mixture, Traffic, collective
from reconf_gym.wrappers import ContinuousView, Residual

# With a delay of 3 these end at 5 and 13, or at 5 and 10 if the second circuit is built ahead.
TWO = Instance.from_jobs(
    [1, 1, 1], [(0, 1, 2, 0), (1, 2, 1, 0)], stage=["a", "b"], after={"b": "a"}, gap={"b": 4}
)


class Ahead(Rule):
    sees_announced, compiled = True, False

    @staticmethod
    def score(now):
        return np.where(now.announced, 1e-9, now.weight / now.size)


def completions(act, mode, wrap=lambda env: env):
    env = wrap(make("Trace", instance=TWO, delay=3, action_mode=mode))
    play(env, lambda seen: act(seen, env))
    return env.unwrapped.schedule.completion.tolist()


@pytest.mark.parametrize(
    "mode, eager",
    [
        ("links", lambda seen: np.ones(len(seen["alive"]), int)),
        ("priority", lambda seen: 1.0 + seen["alive"]),
        ("matching", lambda seen: np.tile(1.0 + seen["alive"], 2)),
        ("sequential", lambda seen: 0),
    ],
)
def test_a_function_builds_ahead_only_if_it_asks_to(mode, eager):
    for asks, expected in (None, [5, 13]), (True, [5, 10]):
        policy = Policy(eager, mode, sees_announced=asks)
        assert completions(lambda seen, _, p=policy: p.predict(seen)[0], mode) == expected
        assert simulate(TWO, policy, network=Network(delay=3)).completion.tolist() == expected


def test_a_function_that_does_not_ask_sees_announced_rows_as_padding():
    seen, _ = make("Trace", instance=TWO, action_mode="sequential").reset()
    assert seen["announced"].tolist() == [0, 1]

    def look(seen, action_masks):
        assert not any(seen[key][1].any() for key in ("jobs", "endpoints", "announced", "ahead"))
        assert action_masks.tolist() == [True, False, True]
        return 1

    assert Policy(look, "sequential").predict(seen, action_masks=np.ones(3, bool))[0] == 2
    assert seen["jobs"][1].any()


@pytest.mark.parametrize("mode", ["links", "priority"])
def test_a_residual_builds_ahead_if_its_base_does(mode):
    def zero(_, env):
        return np.zeros(env.action_space.shape)

    assert completions(zero, mode, lambda env: Residual(env, HDF())) == [5, 13]
    assert completions(zero, mode, lambda env: Residual(env, Ahead())) == [5, 10]


def test_a_planner_builds_ahead_if_its_base_does():
    planners = {"plain": Lookahead(HDF(), futures=2), "ahead": Lookahead(Ahead(), futures=2)}
    report = benchmark(planners, [TWO], env_kwargs={"delay": 3, "objective": "makespan"})
    assert [report[name].costs[0] for name in planners] == [13, 10]


def test_a_fork_keeps_the_runs_that_have_arrived_and_redraws_the_others():
    env = make("Collective", horizon=40)
    seen, _ = env.reset(seed=0)
    while seen["time"][0] < 15:
        seen, *_ = env.step(HDF().predict(seen)[0])
    whole, now = env.script, int(seen["time"][0]) + 1
    forks = env.fork(100, seed=0)[0].instances
    arrived = whole.until(now).instance
    assert 0 < len(arrived) < len(whole.instance) and whole.instance not in forks
    assert all(Script(each).until(now).instance == arrived for each in forks)
    later = np.mean([len(set(each.group[each.release >= now])) for each in forks])
    assert later == pytest.approx(0.4 * (40 - now), rel=0.1)


@pytest.mark.parametrize("wrap", [lambda env: env, lambda env: ContinuousView(env, reward_unit=1)])
def test_nothing_shown_or_paid_depends_on_a_run_that_has_not_arrived(wrap):
    jobs, runs = [(0, 1, 2, 0), (1, 2, 1, 0), (0, 1, 3, 0)], []
    for later in (0, 2, 1, 12), (1, 2, 50, 12, 9):
        chains = {"stage": list("abcde"), "after": {"b": "a", "c": "b", "e": "d"}}
        gaps = {"b": 6, "e": later[2]}
        instance = Instance.from_jobs([1] * 3, [*jobs, later, later], **chains, gap=gaps)
        env = wrap(
            make("Trace", instance=instance, delay=2, action_mode="matching", objective="flow")
        )
        steps = play(env, lambda _, env=env: np.ones(env.action_space.shape))
        runs.append(steps[:12])
    assert_same(*runs)


def test_a_mixture_shows_stages_if_any_kind_has_them():
    mixture = Mixture([Traffic(nodes=3, horizon=5), lambda rng: collective("ring", 2, 1, 2, 1)])
    env, staged = gym.make("Reconf/Custom-v0", workload=mixture, objective="flow"), set()
    for seed in range(6):
        steps = play(env, lambda seen: HDF().predict(seen)[0], seed)
        assert all(step[0] in env.observation_space for step in steps)
        assert -sum(step[1] for step in steps) == simulate(env.instance, HDF()).flow_time
        staged.add(env.instance.has_stages)
    assert staged == {False, True}


def test_with_stages_the_default_objective_is_the_time_that_runs_take():
    objectives = [make("Trace", instance=x).objective for x in (TWO, TWO.replace(group=[0, 0]))]
    assert objectives == ["makespan", "coflow"]
    assert make("Trace", instance=TWO, objective="flow").objective == "flow"


def test_an_env_made_without_stages_refuses_them():
    with pytest.raises(InputError, match=r"have stages.*Trace-v0"):
        make("Simple").reset(options={"instance": TWO})
