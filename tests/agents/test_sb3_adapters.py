"""`SB3VecEnv` behaves as SB3's own vec env does, and stored models are played as trained."""

import base64
import json
import pickle
import zipfile

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector
from sb3_contrib import CrossQ
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import reconf_cli
from playing import SHORT, TOY, assert_same, make, make_vec
from reconf_agents import SB3VecEnv
from reconf_agents.sb3_models import load_sb3_model
from reconf_baselines import HDF, Report, benchmark
from reconf_gym import InputError, Policy, simulate

VIEW, KEYWORDS = "Reconf/WeightedContinuous-v0", SHORT["Weighted"]
PLAIN = {"action_mode": "priority", "max_jobs": 24, **KEYWORDS}


def assert_play_alike(ours, theirs, steps=45):
    ours.seed(5), theirs.seed(5), ours.action_space.seed(0)
    seen, expected, episodes = ours.reset(), theirs.reset(), 0
    for _ in range(steps):
        actions = np.array([ours.action_space.sample() for _ in range(ours.num_envs)])
        step, right = ours.step(actions), theirs.step(actions)
        # SB3 stores an observation after the next step, so that is when it must be intact.
        assert_same(seen, dict(expected) if isinstance(expected, dict) else expected)
        for env in np.flatnonzero(step[2]):
            episodes += step[3][env].pop("episode")["l"] > 0
        assert_same((*step[1:], ours.reset_infos), (*right[1:], theirs.reset_infos))
        seen, expected = step[0], right[0]
    assert episodes >= ours.num_envs


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id, keywords", [(VIEW, KEYWORDS), ("Reconf/Weighted-v0", PLAIN)])
def test_it_equals_sb3s_own_in_every_autoreset_mode(mode, env_id, keywords):
    keywords = keywords | {"max_episode_steps": 15}
    ours = SB3VecEnv(gym.make_vec(env_id, 3, autoreset_mode=mode, copy=False, **keywords))
    assert_play_alike(ours, DummyVecEnv([lambda: gym.make(env_id, **keywords)] * 3))


def test_vector_wrappers_work_inside_it():
    def wrapped(env, wrappers):
        return wrappers.FlattenObservation(wrappers.ClipReward(env, -30, 0))

    envs = vector.RecordEpisodeStatistics(make_vec("Weighted", 3, **PLAIN))
    ours = SB3VecEnv(wrapped(envs, vector))
    theirs = DummyVecEnv([lambda: wrapped(make("Weighted", **PLAIN), gym.wrappers)] * 3)
    assert_play_alike(ours, theirs)
    assert ours.env_is_wrapped(vector.ClipReward, [1]) == [True]
    assert ours.env_is_wrapped(vector.ClipAction, [1]) == [False]
    with pytest.raises(InputError, match="VecNormalize"):
        SB3VecEnv(vector.NormalizeObservation(gym.make_vec(VIEW, 2)))


@pytest.mark.parametrize("options", [{"load": 0.3}, [{}, {"instance": TOY}, {"load": 2}]])
def test_options_reach_the_next_reset(options):
    ours = SB3VecEnv(gym.make_vec(VIEW, 3, **KEYWORDS))
    theirs = DummyVecEnv([lambda: gym.make(VIEW, **KEYWORDS)] * 3)
    ours.set_options(options), theirs.set_options(options)
    assert_play_alike(ours, theirs, 90)


def test_attributes_change_later_episodes_of_the_chosen_envs():
    ours = SB3VecEnv(gym.make_vec(VIEW, 3, **KEYWORDS))
    theirs = DummyVecEnv([lambda: gym.make(VIEW, **KEYWORDS)] * 3)
    ours.reset()
    for name, value, indices in ("load", 0.4, 0), ("weights", (1, 9), None), ("instance", TOY, [2]):
        ours.set_attr(name, value, indices)
        for env in theirs._get_target_envs(indices):
            setattr(env.unwrapped, name, value)
    assert_play_alike(ours, theirs)
    assert ours.env_method("set_wrapper_attr", "load", 0.5, indices=[1]) == [True]
    assert ours.env_method("get_wrapper_attr", "load") == [0.4, 0.5, 0.9]
    assert ours.get_attr("reward_unit") == theirs.get_attr("reward_unit")
    assert ours.env_method("fork", 2, indices=0)[0][0].num_envs == 2
    assert ours.has_attr("action_masks") and not ours.has_attr("lode")
    with pytest.raises(InputError, match="fixed when the env is made"):
        ours.set_attr("speed", 2)


def test_evaluation_under_a_normaliser_gives_the_true_return():
    def normalised(envs):
        envs.seed(0)
        return VecNormalize(envs, norm_obs=False)

    def ours():
        return normalised(SB3VecEnv(make_vec("Weighted", 2, **PLAIN)))

    theirs = normalised(make_vec_env(lambda: make("Weighted", **PLAIN), 2))
    model = A2C("MultiInputPolicy", ours(), seed=0)
    assert evaluate_policy(model, ours(), 4) == evaluate_policy(model, theirs, 4)
    mean = evaluate_policy(HDF(action_mode="priority"), ours(), 2)[0]
    report = benchmark({"HDF": HDF()}, "Reconf/Weighted-v0", 2, env_kwargs=KEYWORDS)
    assert mean == -report["HDF"].costs.mean()
    scaled = SB3VecEnv(vector.NormalizeReward(make_vec("Weighted", 2, **PLAIN)))
    scaled.seed(0)
    assert evaluate_policy(HDF(action_mode="priority"), scaled, 2)[0] == mean
    expected = evaluate_policy(model, ours(), 2)[0]
    callback = EvalCallback(ours(), n_eval_episodes=2, eval_freq=4, verbose=0)
    model.learn(1, callback)
    assert callback.best_mean_reward == expected


@pytest.mark.parametrize(
    "env_id, policy, mode, keywords",
    [
        (VIEW, "MlpPolicy", None, KEYWORDS),
        ("Reconf/Weighted-v0", "MultiInputPolicy", "priority", PLAIN),
    ],
)
def test_a_normalised_model_is_played_with_its_statistics(env_id, policy, mode, keywords, tmp_path):
    envs = VecNormalize(SB3VecEnv(gym.make_vec(env_id, 1, **keywords)))
    model = A2C(policy, envs, learning_rate=0.01, seed=0).learn(40)
    model.save(stored := tmp_path / "model.zip")
    envs.save(statistics := tmp_path / "statistics.pkl")
    envs.training, returns = False, []
    for seed in range(4):
        envs.seed(seed)
        observation, cost, done = envs.reset(), 0, [False]
        while not done[0]:
            observation, _, done, infos = envs.step(model.predict(observation, None, None, True)[0])
            cost += infos[0].get("cost", -envs.get_original_reward()[0])
        returns.append(cost)
    loaded = load_sb3_model(stored, mode, statistics)
    policies = {"live": Policy(model, mode), "stored": loaded}
    for raw in None, SB3VecEnv(gym.make_vec(env_id, 1, **keywords)):
        with pytest.raises(InputError, match=r"normalised observations.*normalizer="):
            Policy(A2C.load(stored, raw), mode)
    report = benchmark(policies, env_id, 4, env_kwargs=KEYWORDS)
    assert report["live"].costs.tolist() == report["stored"].costs.tolist() == returns
    with pytest.raises(InputError, match="trained on normalised observations"):
        load_sb3_model(stored, mode)
    with pytest.raises(InputError, match="as a VecNormalize"):
        load_sb3_model(stored, mode, stored)


@pytest.mark.parametrize(
    "algorithm, kind", [(A2C, "Continuous"), (DQN, "Discrete"), (CrossQ, "Continuous")]
)
def test_the_command_line_plays_a_views_model(algorithm, kind, tmp_path, capsys):
    env_id = f"Reconf/Weighted{kind}-v0"
    envs = VecNormalize(SB3VecEnv(gym.make_vec(env_id, 1)), norm_obs=False)
    model = algorithm("MlpPolicy", envs, seed=0, policy_kwargs={"net_arch": [4]}).learn(8)
    model.save(stored := tmp_path / "model.zip")
    command = f"benchmark --env {env_id} --episodes 1 --policy mine={stored} --json"
    assert not reconf_cli.main([*command.split(), "--trust-pickle"])
    (tmp_path / "report.json").write_text(capsys.readouterr().out)
    expected = benchmark({"mine": model}, env_id, 1)["mine"].costs
    assert Report.load(tmp_path / "report.json")["mine"].costs == expected < np.inf


def test_a_zip_runs_no_code_unless_it_is_trusted(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    pickled = {":serialized:": base64.b64encode(pickle.dumps(Marker())).decode()}
    with zipfile.ZipFile(stored := tmp_path / "model.zip", "w") as archive:
        archive.writestr("data", json.dumps({"clip_range": pickled}))
    assert reconf_cli.main(["benchmark", "--policy", str(stored)])
    assert not (tmp_path / "ran").exists()
    assert reconf_cli.main(["benchmark", "--policy", str(stored), "--trust-pickle"])
    assert (tmp_path / "ran").exists()


@pytest.mark.filterwarnings("ignore:policy .* failed")
def test_a_model_on_another_kind_of_env_is_told_which_to_use():
    small = A2C("MlpPolicy", gym.make(VIEW, **KEYWORDS))
    plain = A2C("MultiInputPolicy", make("Weighted", **PLAIN))
    with pytest.raises(InputError, match="this env gives a dict; play it on the id"):
        simulate(TOY, small)
    for model, env_id in (plain, VIEW), (small, "Reconf/CircuitContinuous-v0"):
        report = benchmark({"mine": model}, env_id, 1, env_kwargs={"horizon": 50})
        assert "that it was trained on" in report["mine"].error
