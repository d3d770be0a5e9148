"""The zero action is the base, and any other corrects it as documented."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from playing import assert_same, make, make_vec, play
from reconf_agents import load_policy
from reconf_baselines import HDF, Eclipse, Lookahead, Pressure, benchmark
from reconf_baselines.policies import BASELINES
from reconf_gym import InputError, Instance, Policy
from reconf_gym.wrappers import Residual, VectorResidual

TWO_RIVALS = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0, 2), (1, 2, 1, 0, 1)])


def zero_action_costs(base, name, mode):
    """Return the wrapper's costs, and the base's own."""

    def wrapped():
        return Residual(make(name, action_mode=mode, max_rounds=10**5), base)

    zero = np.zeros(wrapped().action_space.shape)
    report = benchmark({"wrapped": lambda _: zero}, wrapped, 2)
    alone = benchmark({"base": base}, lambda: make(name, max_rounds=10**5), 2)
    return report["wrapped"].costs.tolist(), alone["base"].costs.tolist()


@pytest.mark.parametrize("baseline", sorted(BASELINES.keys() - {"Lookahead"}))
def test_the_zero_action_is_any_baseline(baseline):
    base = BASELINES[baseline]()
    for name, mode in ("General", "links"), ("Circuit", "links"), ("Circuit", base.decoder):
        ours, theirs = zero_action_costs(base, name, mode)
        assert ours == theirs and np.isfinite(ours).all()


@pytest.mark.parametrize("mode", ["links", "matching"])
def test_the_zero_action_is_a_rule_that_builds_ahead(mode):
    ours, theirs = zero_action_costs(BASELINES["CriticalPath"](), "Collective", mode)
    assert ours == theirs and np.isfinite(ours).all()


def test_the_zero_action_is_an_agent_or_a_planner():
    for base in load_policy("weighted"), Lookahead(futures=2, slots=4):
        ours, theirs = zero_action_costs(base, "Weighted", "links")
        assert ours == theirs and np.isfinite(ours).all()


@pytest.mark.parametrize(
    "base, scale, keeps, swaps",
    [
        (Pressure(), 2, [0, 0.17], [0, 0.18]),  # the values differ by sqrt(2), or exp(2 * 0.173)
        (HDF(), 1, [-0.49, 0.49], [-0.51, 0.51]),  # they stand half the order apart
        (Policy(lambda seen: seen["alive"] * 1), 1, [-0.49, 0], [-0.51, 0]),
    ],
)
def test_a_correction_reaches_as_far_as_stated(base, scale, keeps, swaps):
    env = Residual(make("Trace", instance=TWO_RIVALS, max_jobs=2), base, scale)
    for action, served in (keeps, 0), (swaps, 1):
        env.reset(seed=0)
        env.step(action)
        assert env.unwrapped.last_links == {served: 1}


def counting(seen, state=None):
    """A base with a state, written for one observation."""
    return np.roll(np.arange(len(seen["alive"])), state or 0), (state or 0) + 1


class Counting:
    action_mode, predict = "priority", staticmethod(counting)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("base", [Eclipse(), Counting()], ids=["batched", "one at a time"])
def test_each_env_of_a_vector_has_its_own_state(mode, base):
    keywords = {"max_episode_steps": 17}
    ours = VectorResidual(make_vec("Circuit", 3, autoreset_mode=mode, **keywords), base)
    theirs = make_vec(
        "Circuit",
        3,
        vectorization_mode="sync",
        vector_kwargs={"autoreset_mode": mode},
        wrappers=[lambda env: Residual(env, base)],
        **keywords,
    )
    assert_same(ours.reset(seed=0), theirs.reset(seed=0))
    for actions in np.random.default_rng(0).uniform(-0.2, 0.2, (45, *ours.action_space.shape)):
        step = ours.step(actions)
        assert_same(step[:4], theirs.step(actions)[:4])
        if mode == AutoresetMode.DISABLED and (ended := step[2] | step[3]).any():
            assert_same(*(envs.reset(options={"reset_mask": ended})[0] for envs in (ours, theirs)))


def test_a_spec_makes_the_same_env_again():
    def rewards(env):
        return [step[1] for step in play(env, lambda _: np.zeros(env.action_space.shape))]

    env = Residual(make("Weighted"), Pressure(weight=0.0), 0.5)
    restored = EnvSpec.from_json(env.spec.to_json())
    assert rewards(gym.make(restored)) == rewards(env) != rewards(Residual(env.env, Pressure()))
    assert gym.make_vec(restored, 2).action_space.shape == (2, 128)
    own = Residual(make("Weighted"), Counting())
    assert rewards(gym.make(own.spec)) == rewards(own)
    with pytest.raises(InputError, match=r"only names its base.*Counting"):
        gym.make(EnvSpec.from_json(own.spec.to_json()))


def test_a_views_spec_and_autoreset_mode_serve_other_libraries():
    spec = gym.make("Reconf/SimpleContinuous-v0", horizon=5).spec
    native = gym.make_vec(spec.id, 2, horizon=5, autoreset_mode="SameStep")
    assert_same(gym.make_vec(spec, 2).reset(seed=0)[0], native.reset(seed=0)[0])
    assert native.autoreset_mode is AutoresetMode.SAME_STEP  # which TorchRL reads


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="action_mode='matching'"):
        Residual(make("Simple", action_mode="priority"), Pressure())
    with pytest.raises(InputError, match="sequential"):
        Residual(make("Simple"), Policy(lambda _: 0, "sequential"))
    with pytest.raises(InputError, match="scale"):
        Residual(make("Simple"), HDF(), -1)
    with pytest.raises(InputError, match="NaN"):
        play(Residual(make("Simple"), HDF()), lambda _: np.full(128, np.nan))
    with pytest.raises(InputError, match="base's action"):
        play(Residual(make("Simple"), lambda _: [1, 2]), lambda _: np.zeros(128))
