"""Rules written with the toolkit: compiled play, teaching in each mode, and their faults."""

import pickle
import types

import gymnasium as gym
import numba
import numpy as np
import pytest

from playing import SHORT, TOY, make, make_vec
from reconf_baselines import (
    HDF,
    BatchPressure,
    Eclipse,
    MaxWeight,
    Pressure,
    StretchedHDF,
    benchmark,
)
from reconf_baselines.policies import BASELINES
from reconf_gym import InputError, Instance, Network, Policy, simulate
from reconf_gym.policies.deciding import read_presents
from reconf_gym.policies.frozen import FrozenValues
from reconf_gym.toolkit import Conditions, Constant, Episodes, Rule, play, play_in_order


class Heaviest(Rule):
    decoder = "matching"
    exponent = Constant(2, 0, 3, allowed=(0, 5))

    @staticmethod
    def score(now):
        return now.weight ** now.constants[0]


def stepped_cost(env, policy, seed):
    observation, _ = env.reset(seed=seed)
    total, state, done = 0.0, None, False
    while not done:
        action, state = policy.predict(observation, state)
        assert env.action_space.contains(action.astype(env.action_space.dtype))
        observation, reward, terminated, truncated, _ = env.step(action)
        total, done = total - reward, terminated or truncated
    return total


def test_a_users_rule_plays_as_the_same_values_do():
    values = Policy(lambda seen: seen["jobs"][:, 2] ** 1.5, "matching")
    report = benchmark({"rule": Heaviest(exponent=1.5), "values": values}, episodes=3)
    assert report["rule"].costs.tolist() == report["values"].costs.tolist()
    assert report.settings["policies"]["rule"][0]["exponent"] == 1.5


@pytest.mark.parametrize("name", ["General", "Circuit", "Hybrid", "Coflow"])
@pytest.mark.parametrize("rule", BASELINES.values(), ids=BASELINES)
def test_every_baseline_teaches_in_each_mode_at_the_same_cost(rule, name):
    keywords = {"speed": 2.2 if name == "Circuit" else 1, "max_rounds": 10**6}
    whole = benchmark({"it": rule()}, f"Reconf/{name}-v0", 2, env_kwargs=SHORT[name] | keywords)
    for mode in {"links", "sequential", rule.decoder}:
        env = make(name, action_mode=mode, **keywords)
        costs = [stepped_cost(env, rule(action_mode=mode), seed) for seed in range(2)]
        assert costs == pytest.approx(whole["it"].costs, rel=1e-12)


@pytest.mark.parametrize("rule", [MaxWeight, Pressure, HDF, Eclipse, BatchPressure])
def test_float32_values_decode_to_the_rules_own_links_among_many_ties(rule):
    mode = rule.decoder
    envs, same = (gym.make_vec("Reconf/General-v0", 16, action_mode=x) for x in (mode, "links"))
    observation, _ = envs.reset(seed=0)
    same.reset(seed=0)
    for _ in range(80):
        action = rule(action_mode=mode).predict(observation, None, [True] * 16)[0]
        expected = same.step(rule().predict(observation, None, [True] * 16)[0])[0]
        observation = envs.step(action)[0]
        assert np.array_equal(observation["jobs"], expected["jobs"])


def test_pressure_takes_its_exponents():
    def values(seen):
        remaining, weight = np.maximum(seen["jobs"][:, 0], 1), seen["jobs"][:, 2]
        pressure = (seen["nodes"][:, 1] / seen["degrees"])[seen["endpoints"]].sum(axis=1)
        return weight**0.3 * pressure**0.7 / remaining**0.4

    instance = make("General").unwrapped.workload(np.random.default_rng(0))
    instance = instance.replace(weight=np.random.default_rng(0).uniform(1, 8, len(instance)))
    expected = simulate(instance, Policy(values, "matching")).flow_time
    assert simulate(instance, Pressure(weight=0.3, remaining=0.4, work=0.7)).flow_time == expected
    assert simulate(instance, Pressure()).flow_time != expected


def test_a_subclass_with_its_own_score_does_not_inherit_the_shortcut():
    class Longest(HDF):
        @staticmethod
        def score(now):
            return now.size

    instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)])
    assert [simulate(instance, rule).flow_time for rule in (HDF(), Longest())] == [5, 7]


def test_memory_lasts_from_round_to_round_in_every_way_of_playing():
    class EveryThird(Rule):
        decoder, memory = "links", 1

        @staticmethod
        def score(now):
            now.memory[0] += 1
            return np.full(len(now.src), now.memory[0] % 3 == 0)

    instance = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
    assert not simulate(instance, EveryThird()).finished
    assert simulate(instance, EveryThird(), max_rounds=9).flow_time == 6
    for mode in "links", "sequential":
        env = gym.make("Reconf/Trace-v0", instance=instance, action_mode=mode, max_rounds=9)
        assert stepped_cost(env, EveryThird(action_mode=mode), 0) == 6


def test_a_rule_with_memory_refuses_to_go_on_without_its_state():
    env, rule = make("Circuit"), Eclipse()
    observation = env.step(rule.predict(env.reset(seed=0)[0])[0])[0]
    with pytest.raises(InputError, match=r"rule.predict\(obs, state\)"):
        rule.predict(observation)
    assert rule.predict(observation, episode_start=[True])[1].any()


@pytest.mark.parametrize(
    "rule, mode",
    [(HDF(), "priority"), (Pressure(), "matching"), (Pressure(action_mode="matching"), "priority")],
)
def test_an_env_refuses_a_rules_action_of_another_mode(rule, mode):
    envs = make_vec("General", 2, action_mode=mode)
    actions = pickle.loads(pickle.dumps(rule.predict(envs.reset(seed=0)[0])[0]))
    env, advice = make("General", action_mode=mode), f"with action_mode='{rule.action_mode}'"
    env.reset(seed=0)
    for stepped, action in (envs, actions), (env, actions[0].copy()):
        with pytest.raises(InputError, match=advice):
            stepped.step(action)
    assert env.step(np.asarray(actions[0]))[1] == envs.step(actions * 1)[1][0]
    expected = simulate(env.unwrapped.instance, rule).flow_time
    assert stepped_cost(make("General", action_mode=rule.action_mode), rule, 0) == expected


SIGN, SETTINGS = 1.0, types.ModuleType("settings")


def test_a_score_follows_the_values_that_it_reads_from_outside(monkeypatch):
    factor, SETTINGS.sign = np.ones(1), 1.0

    def score(now):
        value = now.size.copy()
        for row in range(len(value)):
            value[row] *= SIGN * SETTINGS.sign * factor[0]
        return value

    instance, rule = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)]), rule_of(score)
    assert simulate(instance, rule).flow_time == 7
    monkeypatch.setitem(globals(), "SIGN", -1.0)
    assert simulate(instance, rule).flow_time == 5
    for change in lambda: setattr(SETTINGS, "sign", 2.0), lambda: factor.fill(2):
        frozen = FrozenValues(score)
        assert not frozen.have_changed()
        change()
        assert frozen.have_changed()


def test_a_jitted_helper_whose_values_change_is_refused():
    sign = 1.0
    helper = numba.njit(lambda: sign)
    frozen = FrozenValues(lambda now: helper())
    sign = -1.0
    with pytest.raises(InputError, match=r"'sign' has changed.*Constant"):
        frozen.have_changed()


def test_masked_rows_get_nothing_and_leave_their_room_to_others():
    jobs = [(0, 1, 1, 0, 3), (0, 1, 1, 0, 1), (0, 1, 1, 0, 2)]
    observation, _ = gym.make("Reconf/Trace-v0", instance=Instance.from_jobs([1, 1], jobs)).reset()
    observation["alive"][0] = 0
    assert HDF().predict(observation)[0].tolist() == [0, 0, 1]
    assert HDF(action_mode="sequential").predict(observation)[0] == 2
    assert read_presents(observation)[2].tolist() == [[1, 2, 0]]


def test_a_policy_for_the_papers_model_plays_with_a_delay():
    class Model:
        observation_space = make("General").observation_space

        def predict(self, observation, **_):
            assert observation.keys() == self.observation_space.keys()
            return observation["jobs"][:, 2] / np.maximum(observation["jobs"][:, 1], 1), None

    keywords = SHORT["General"] | {"delay": 2}
    report = benchmark({"old": Policy(Model(), "priority")}, episodes=2, env_kwargs=keywords)
    assert report["old"].costs.tolist() == report["HDF"].costs.tolist()


def rule_of(function, compiled=True):
    return type("Faulty", (Rule,), {"score": staticmethod(function), "compiled": compiled})()


@pytest.mark.parametrize(
    "rule, error, message",
    [
        (rule_of(lambda now: now.degree[:0], False), InputError, "one value for each row"),
        (rule_of(lambda now: now.weight * np.nan, False), InputError, "not finite"),
        (rule_of(lambda now: now.weights), InputError, "did you mean 'weight'"),
        (type("Faulty", (Rule,), {"score": lambda self, now: 1})(), InputError, "@staticmethod"),
        (Rule(), InputError, "must define score"),
        (rule_of(lambda now: 3.0), InputError, "must return an array"),
        (rule_of(lambda now: now.weight.tolist_of()), InputError, "compiled = False"),
        (rule_of(lambda now: np.full(1, now.weight[len(now.src)])), IndexError, "bounds"),
    ],
)
def test_a_faulty_score_is_named(rule, error, message):
    with pytest.raises(error, match=message):
        simulate(TOY, rule)


@pytest.mark.parametrize(
    "make_rule, message",
    [
        (lambda: Heaviest(exponent=6), "exponent must be a number from 0 to 5"),
        (lambda: Pressure(wieght=1), "did you mean 'weight'"),
        (lambda: Pressure(action_mode="priority"), "choose from links, sequential, matching"),
        (lambda: StretchedHDF(action_mode="priority"), "choose from links, sequential$"),
        (lambda: play_in_order(TOY, [0, 1, 2, 3, 3]), "each of the 5 jobs"),
    ],
)
def test_bad_arguments_are_named(make_rule, message):
    with pytest.raises(InputError, match=message):
        make_rule()


def test_set_ups_in_the_papers_model_are_counted_alike_by_every_path():
    envs = make_vec("General", 4)
    envs.reset(seed=0)
    for instance in envs.instances:
        by_checker = simulate(instance, HDF(), record=True).setups
        stepped = simulate(instance, lambda seen: HDF().predict(seen)[0], network=Network())
        assert simulate(instance, HDF(), network=Network()).setups == stepped.setups == by_checker


def test_a_rule_sees_coflows_as_runs_under_any_objective():
    def last_run_first(now):
        return now.run * 1.0

    rule, schedules = rule_of(last_run_first), []
    instance = make("Coflow").unwrapped.workload(np.random.default_rng(0))
    for objective, stages in ("coflow", False), ("flow", False), ("flow", True):
        sizes = {"nodes": len(instance.degrees), "max_degree": 1, "max_jobs": len(instance)}
        conditions = Conditions(objective=objective, groups=True, stages=stages, **sizes)
        episodes = Episodes(1, conditions, "links")
        episodes.start(0, instance)
        assert ("groups" in episodes.observation()) == (objective == "coflow")
        while not episodes.ended[0]:
            episodes.step(rule.predict(episodes.observation())[0])
        schedules += episodes.schedule(0), next(play(rule, [instance], conditions)).schedule
    blind = simulate(instance.replace(group=None), rule)
    assert len({each.flow_time for each in schedules} - {blind.flow_time}) == 1
    assert all((each.last_round == schedules[0].last_round).all() for each in schedules)


def test_dense_ties_settle_a_priority_rules_ties():
    rule = type(rule_of(lambda now: now.age, compiled=False))
    instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)])
    dense = type("Dense", (rule,), {"dense_ties": True})
    assert [simulate(instance, each()).flow_time for each in (rule, dense)] == [7, 5]
