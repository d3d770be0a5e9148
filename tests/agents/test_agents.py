"""The SB3 adapter, the graph policy, and stored agents."""

import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

from playing import MODES, STORED, assert_same, make, make_vec, random_action
from reconf_agents import GraphPolicy, SB3VecEnv, load_policy, storage
from reconf_baselines import Pressure, benchmark
from reconf_gym import InputError, Instance, simulate

every_mode = pytest.mark.parametrize("mode", MODES)


def opinionated_policy(env):
    """An untrained policy scores every job alike, which would hide most faults."""
    torch.manual_seed(0)
    policy = GraphPolicy(env.observation_space, env.action_space, lambda _: 0)
    with torch.no_grad():
        policy.weights["out"].mul_(30)
        policy.weights["skip"].mul_(30)
        policy.job_table[0] += 0.2
        policy.node_table[1] *= 0.7
        policy.horizon.fill_(6)
    return policy


def some_observations(mode, **keywords):
    envs = make_vec("General", 6, action_mode=mode, **keywords)
    envs.reset(seed=0)
    for _ in range(5):
        observation = envs.step(np.ones(envs.action_space.shape))[0]
    return observation


@pytest.mark.parametrize("limit", [None, 7])
def test_the_adapter_equals_sb3s_own_vec_env(limit):
    keywords = {"action_mode": "priority", "max_episode_steps": limit}
    ours = SB3VecEnv(make_vec("Weighted", 3, **keywords))
    theirs = DummyVecEnv([lambda: make("Weighted", **keywords)] * 3)
    assert ours.seed(5) == theirs.seed(5)
    assert_same(ours.reset(), dict(theirs.reset()))
    rng, returns, episodes = np.random.default_rng(0), np.zeros(3), 0
    for _ in range(70):
        actions = random_action(ours.envs, rng)
        step, expected = ours.step(actions), theirs.step(actions)
        returns += step[1]
        for env in np.flatnonzero(step[2]):
            assert step[3][env].pop("episode")["r"] == returns[env]
            assert step[3][env]["TimeLimit.truncated"] == bool(limit)
            returns[env], episodes = 0, episodes + 1
        assert_same(step, (dict(expected[0]), *expected[1:]))
    assert episodes > 6


@every_mode
def test_sb3_trains_saves_and_loads_it(mode, tmp_path):
    algorithm = MaskablePPO if mode == "sequential" else PPO
    env = make("General", action_mode=mode)
    model = algorithm(
        GraphPolicy, env, n_steps=32, batch_size=16, n_epochs=1, ent_coef=0.01, seed=0
    )
    before = model.policy.parameters_to_vector()
    model.learn(64).save(tmp_path / "model")
    after = model.policy.parameters_to_vector()
    assert np.isfinite(after).all() and (after != before).any()
    larger = some_observations(mode, nodes=40, degrees=(3, 9), max_jobs=77)
    action = model.predict(larger, deterministic=True)[0]
    assert action.shape == ((6,) if mode == "sequential" else (6, 77))
    assert_same(algorithm.load(tmp_path / "model").predict(larger, deterministic=True)[0], action)


@every_mode
def test_padding_changes_no_probability_entropy_or_value(mode):
    policy = opinionated_policy(make("General", action_mode=mode))
    tight, padded = (some_observations(mode, max_jobs=rows) for rows in (60, 300))
    actions, values, log_probs = policy(tight)
    assert log_probs.isfinite().all() and log_probs.unique().numel() > 1
    wide = torch.where(actions == 60, 300, actions)
    if mode != "sequential":
        assert ((actions > 0) <= torch.as_tensor(tight["alive"])).all()
        wide = torch.nn.functional.pad(actions, (0, 240), value=1)
    entropy = policy.evaluate_actions(tight, actions)[2]
    torch.testing.assert_close(policy.evaluate_actions(padded, wide), (values, log_probs, entropy))


@pytest.mark.parametrize("mode", ["matching", "sequential"])
def test_entropy_is_the_mean_surprise_of_samples(mode):
    policy = opinionated_policy(make("General", action_mode=mode))
    with torch.no_grad():
        distribution = policy.get_distribution(some_observations(mode))
        samples = [distribution.sample() for _ in range(2000)]
        surprise = -torch.stack([distribution.log_prob(sample) for sample in samples]).mean(0)
    torch.testing.assert_close(surprise, distribution.entropy(), atol=0.3, rtol=0)


def test_sampled_values_stay_in_the_box_without_ties():
    observation = some_observations("matching")
    policy = opinionated_policy(make("General", action_mode="matching"))
    bids = np.diff(policy.to_agent("matching").normalisation.graph(observation, "matching").starts)
    for values, count in zip(policy.predict(observation)[0], bids, strict=True):
        assert values.max() == 1 and len(np.unique(values[values > 0])) == count


@every_mode
def test_the_compiled_agent_equals_the_torch_policy(mode, tmp_path):
    policy = opinionated_policy(make("General", action_mode=mode))
    policy.to_agent(mode).save(tmp_path)
    observation, agent = some_observations(mode), load_policy(tmp_path)
    expected = policy.predict(observation, deterministic=True)[0]
    assert agent.action_mode == mode and len(np.unique(expected)) > 1
    assert agent.predict(observation)[0] == pytest.approx(expected, rel=1e-4)
    single = {key: value[2] for key, value in observation.items()}
    assert agent.predict(single)[0] == pytest.approx(expected[2], rel=1e-4)


def test_a_reluctant_links_agent_still_finishes():
    policy = opinionated_policy(make("General", action_mode="links"))
    policy.weights["skip"].data[0] = -100
    instance = Instance.from_jobs([2, 2], [(0, 1, 3, 0, 1)])
    assert simulate(instance, policy.to_agent()).flow_time == 3


def test_weighted_still_beats_pressure_on_four_times_the_nodes():
    settings = {"reference": Pressure(), "env_kwargs": {"nodes": 32}}
    report = benchmark({"agent": load_policy("weighted")}, "Reconf/Weighted-v0", 10, **settings)
    assert report["agent"].interval[1] < 1


def test_relabelling_nodes_changes_no_score():
    observation, agent = some_observations("matching"), load_policy("general")
    flipped = observation | {key: observation[key][:, ::-1] for key in ("degrees", "nodes")}
    flipped["endpoints"] = 15 - observation["endpoints"][..., ::-1]
    assert agent.predict(flipped)[0] == pytest.approx(agent.predict(observation)[0], rel=1e-4)


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_agent_loads_or_gives_our_error(tmp_path, data):
    shutil.rmtree(tmp_path)
    shutil.copytree(
        data.draw(st.sampled_from([STORED / "agent-1-general", storage._SHIPPED / "circuit"])),
        tmp_path,
    )
    path = tmp_path / "agent.json"
    if data.draw(st.booleans()):
        document = place = json.loads(path.read_text())
        while True:
            key = data.draw(
                st.sampled_from(list(place if isinstance(place, dict) else range(len(place))))
            )
            has_parts = isinstance(place[key], dict | list) and place[key]
            if not has_parts or data.draw(st.booleans()):
                break
            place = place[key]
        place[key] = data.draw(JSON_VALUES)
        path.write_text(json.dumps(document))
    else:
        path = data.draw(st.sampled_from(sorted(tmp_path.iterdir())))
        content = path.read_bytes()
        cut = data.draw(st.integers(0, len(content)))
        path.write_bytes(content[:cut] + data.draw(st.binary(max_size=4)) + content[cut + 2 :])
    try:
        agent = load_policy(tmp_path)
    except InputError as error:
        assert str(tmp_path) in str(error)
    else:
        assert all(np.isfinite(matrix).all() for matrix in agent.weights.values())


def test_saving_over_an_agent_leaves_one_whole_agent(tmp_path):
    load_policy("simple").save(tmp_path)
    load_policy("general").save(tmp_path)
    assert len(list(tmp_path.iterdir())) == 2
    assert_same(load_policy(tmp_path / "agent.json").weights, load_policy("general").weights)
    with pytest.raises(InputError, match="shipped ones are circuit, coflow, datacenter, general"):
        load_policy("genral")


def test_wrong_envs_are_refused():
    with pytest.raises(InputError, match="flattened"):
        PPO(GraphPolicy, gym.wrappers.FlattenObservation(make("General")))
    with pytest.raises(InputError, match="make_vec"):
        SB3VecEnv(make("General"))


@pytest.mark.parametrize("field, value", [("rounds", 1), ("training", None)])
def test_an_edited_description_is_refused_by_its_field(field, value, tmp_path):
    load_policy(STORED / "agent-1-general").save(tmp_path)
    path = tmp_path / "agent.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {field: value}))
    with pytest.raises(InputError, match=f"agent.json: .*{field}"):
        load_policy(tmp_path)
