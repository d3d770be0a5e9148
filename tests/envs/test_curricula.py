"""Changing the traffic between episodes, mixtures, and the vector env's Gymnasium manners."""

import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from playing import SHORT, TOY, assert_same, make, make_vec, play, random_action
from reconf_baselines import HDF, benchmark
from reconf_gym import InputError, Network, simulate
from reconf_gym.workloads import Mixture, Traffic, traffic_of


def drawn(seed, name="General", **keywords):
    env = make(name, **keywords)
    env.reset(seed=seed)
    return env.unwrapped.instance


def test_options_change_one_episode_and_attributes_all_later_ones():
    env = make("General")
    env.reset(seed=1, options={"load": 0.3, "nodes": 5})
    assert env.unwrapped.instance == drawn(1, load=0.3, nodes=5)
    env.reset(seed=1)
    assert env.unwrapped.instance == drawn(1)
    env.set_wrapper_attr("load", 0.2)
    env.reset(seed=1)
    assert env.unwrapped.instance == drawn(1, load=0.2) and env.get_wrapper_attr("load") == 0.2


def test_an_instance_with_fewer_nodes_is_padded_and_costs_the_same():
    env = make("General")
    env.unwrapped.instance = TOY
    steps = play(env, lambda observation: HDF().predict(observation)[0])
    assert all(env.observation_space.contains(step[0]) for step in steps)
    assert -sum(step[1] for step in steps) == simulate(TOY, HDF()).flow_time


def test_what_cannot_change_is_named():
    env = make("General")
    for options, message in [
        ({"laod": 0.1}, "did you mean 'load'"),
        ({"speed": 2}, "speed is fixed.* speed=2"),
        ({"instance": TOY, "load": 0.1}, "load would change nothing"),
        ({"nodes": 17}, "made for 16"),
        ({"delay": 2}, "observation keys"),
        ({"degrees": 5}, "degree of 5"),
        ({"load": -1}, "load must be"),
    ]:
        for each in env, make_vec("General", 2):
            with pytest.raises(InputError, match=message):
                each.reset(options=options)


@pytest.mark.parametrize("name", ["General", "GeneralDiscrete"])
def test_a_keyword_set_in_any_way_applies_or_is_refused(name):
    env_id, keywords = f"Reconf/{name}-v0", SHORT["General"]
    env, envs = gym.make(env_id, **keywords), gym.make_vec(env_id, 2, **keywords)
    outer = gym.wrappers.RecordEpisodeStatistics(env)
    for change, load in (partial(setattr, env), 0.3), (outer.set_wrapper_attr, 0.2):
        change("load", load)
        env.reset(seed=1)
        assert env.load == load and env.unwrapped.instance == drawn(1, load=load)
    assignments = partial(setattr, env), partial(setattr, envs)
    for change in *assignments, env.set_wrapper_attr, outer.set_wrapper_attr, envs.set_attr:
        for misfit, message in ("laod", "did you mean 'load'"), ("speed", "is fixed"):
            with pytest.raises(InputError, match=message):
                change(misfit, 2)
    with pytest.raises(InputError, match=r"set_attr\('weights', .\(1, 3\). \* envs.num_envs"):
        envs.weights = 1, 3
    envs.set_attr("weights", [(1, 3)] * envs.num_envs)
    envs.reset(seed=0)
    assert envs.get_attr("instance")[1] == drawn(1, weights=(1, 3))
    envs.set_attr("instance", TOY, envs=[0])
    envs.set_attr("load", 0.1, envs=[1])
    envs.reset(seed=0)
    assert envs.get_attr("instance") == (TOY, drawn(1, weights=(1, 3), load=0.1))
    env.note = envs.note = "an attribute of the user's own"


def test_sb3s_own_vector_env_takes_the_manuals_curriculum():
    from stable_baselines3.common.env_util import make_vec_env

    envs = make_vec_env(lambda: make("General"), 2, seed=0)
    envs.env_method("set_wrapper_attr", "load", 0.1)
    envs.reset()
    assert envs.get_attr("instance")[1] == drawn(1, load=0.1)


def test_a_step_before_the_first_reset_is_refused():
    for env in make("Simple"), gym.make("Reconf/SimpleDiscrete-v0"), make_vec("Simple", 2):
        with pytest.raises(gym.error.ResetNeeded):
            env.step(env.action_space.sample())


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("name, mode", [("Circuit", "matching"), ("Coflow", "sequential")])
def test_it_equals_gymnasiums_own_vector_env(name, mode, autoreset, copy):
    keywords = {"action_mode": mode, "max_episode_steps": 25, "disable_env_checker": True}
    native = make_vec(name, 3, autoreset_mode=autoreset, copy=copy, **keywords)
    own = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": autoreset}}
    plain, rng = make_vec(name, 3, **own, **keywords), np.random.default_rng(0)
    assert_same(*(envs.reset(seed=0, options={"load": 0.9}) for envs in (native, plain)))
    for envs in native, plain:
        envs.set_attr("load", [0.2, 0.5, 2])
    for _ in range(70):
        action = random_action(native, rng)
        assert_same(native.step(action), plain.step(action))
    for attribute in (
        "load",
        "instance",
        "last_links",
        "action_mode",
        "action_space",
        "np_random_seed",
    ):
        assert native.get_attr(attribute) == plain.get_attr(attribute)


def test_vector_manners():
    envs = make_vec("Trace", 3, max_episode_steps=-1, copy=False, autoreset_mode="Disabled")
    first, _ = envs.reset(seed=0)
    with pytest.raises(InputError, match=r"np.isin\(range\(3\), indices"):
        envs.reset(options={"reset_mask": [0, 1, 2]})
    again, _ = envs.reset(options={"reset_mask": np.isin(range(3), [0, 1])})
    assert np.shares_memory(again["jobs"], first["jobs"])
    with pytest.raises(gym.error.ResetNeeded, match="env 0 has ended"):
        for _ in range(99):
            envs.step(HDF().predict(first)[0])


def test_an_unknown_keyword_is_also_pythons_own_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        gym.make("Reconf/Weighted-v0", frameskip=1)
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize(
    "make_env, message",
    [
        (lambda: gym.make_vec("Reconf/General-v0", 64, nodes=100_000), "over the limit"),
        (lambda: gym.make("Reconf/General-v0", degrees=range(1, 10**9)), "at most 100,000"),
        (lambda: gym.make("Reconf/General-v0", delay=-1), "delay must be a whole number"),
        (lambda: gym.make("Reconf/General-v0", packet_rate=0.5), "packet_rate must be a whole"),
        (lambda: gym.make("Reconf/General-v0", all_stop="no"), "True or False"),
        (lambda: gym.make("Reconf/Circuit-v0", degrees=10**6, load=1e-6), "largest degree"),
        (lambda: gym.make("Reconf/Simple-v0", max_rounds=0), "max_rounds must be"),
    ],
)
def test_what_is_past_a_limit_is_refused(make_env, message):
    with pytest.raises(InputError, match=message):
        make_env()


def test_threads_that_share_an_env_get_an_error():
    inside, leave = threading.Event(), threading.Event()

    class Slow:
        def __array__(self, dtype=None, copy=None):
            inside.set()
            leave.wait(60)
            return np.ones(192)

    env = make("General", action_mode="matching").unwrapped
    env.reset(seed=0)
    thread = threading.Thread(target=env.step, args=[Slow()])
    thread.start()
    inside.wait(60)
    for use in lambda: env.step(np.ones(192)), env.reset, lambda: env.fork(2):
        with pytest.raises(InputError, match="another thread"):
            use()
    leave.set()
    thread.join()


def test_an_ids_traffic_is_public():
    traffic = traffic_of("Reconf/Hybrid-v0", **SHORT["Hybrid"])
    assert traffic(np.random.default_rng(4)) == drawn(4, "Hybrid")
    assert traffic.replace(load=0.1)(np.random.default_rng(4)) == drawn(4, "Hybrid", load=0.1)
    assert drawn(4, delay=3, circuit_rate=5, packet_rate=1) == drawn(4)


def test_a_mixture_draws_each_kind_with_its_network():
    networks = [Network(delay=1), Network(delay=3, circuit_rate=2)]
    mixture = Mixture([Traffic(nodes=3, horizon=5), Traffic(nodes=6, horizon=5)], [1, 3], networks)
    keywords = {"workload": mixture}
    env, delays, costs = gym.make("Reconf/Custom-v0", **keywords), [], []
    for seed in range(200):
        delays.append(env.reset(seed=seed)[0]["network"][0])
        instance = env.unwrapped.instance
        assert len(instance.degrees) == {1: 3, 3: 6}[delays[-1]]
        costs.append(simulate(instance, HDF(), network=networks[delays[-1] // 2]).flow_time)
    assert delays.count(3) == pytest.approx(150, abs=20)
    assert (
        benchmark({}, "Reconf/Custom-v0", 200, env_kwargs=keywords)["HDF"].costs.tolist() == costs
    )


@pytest.mark.parametrize("name, links", [("General", 1), ("Hybrid", 10), ("Coflow", 1)])
def test_load_is_work_over_capacity_on_a_duplex_network(name, links):
    keywords = {} if name == "Coflow" else {"duplex": True}
    traffic = traffic_of(f"{name}-v0", nodes=8, load=0.5, horizon=60_000, **keywords)
    instance = traffic(np.random.default_rng(0))
    instance.replace(group=instance.group)  # the constructor's checks, which drawing skips
    assert instance.src.max() < 8 <= instance.dst.min()
    capacity = instance.degrees[:8].sum() * links * 60_000
    assert instance.size.sum() / capacity == pytest.approx(0.5, rel=0.07)
