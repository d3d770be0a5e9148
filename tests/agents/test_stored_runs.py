"""The runs and the SB3 model that a release stored still open, and go on."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import safetensors.numpy
from stable_baselines3 import PPO
from test_own_network import Mine

from playing import STORED, assert_same
from reconf_agents import load_policy, plot_learning_curves, train
from reconf_agents.sb3_models import load_sb3_model
from reconf_agents.training.checkpoint import NAME, Checkpoint, read_history
from reconf_gym import InputError
from reconf_gym.workloads import Traffic

METHODS = {"run-1-ppo": "ppo", "run-1-td": "td", "run-2-td": "td", "run-2-from-shipped-td": "td"}
pytestmark = pytest.mark.usefixtures("few_logs")


@pytest.fixture
def copied(tmp_path, monkeypatch):
    def copy(run):
        monkeypatch.chdir(shutil.copytree(STORED / run, tmp_path / run))
        return Path()

    return copy


@pytest.mark.parametrize("run", sorted(path.name for path in STORED.glob("run-[12]*")))
def test_each_goes_on_from_its_own_weights_and_features(run, copied):
    folder, old = copied(run), load_policy(STORED / run)
    assert old.training["finished"] == (run != "run-1-unfinished")
    history = read_history(folder)
    env = Traffic(nodes=4, horizon=5) if run == "run-1-workload" else None
    steps = old.training["steps"] + 1 if old.training["finished"] else None
    new = train(env, folder, resume=True, steps=steps, progress=False)
    assert new.training["steps"] > old.training["steps"] and new.training["finished"]
    assert f"--method {METHODS.get(run, 'es')} " in new.training["command"]
    assert new.action_mode == old.action_mode
    assert_same(new.normalisation.tables, old.normalisation.tables)
    stored = Checkpoint.load(folder, {})
    assert_same(stored.start.weights, old.weights)
    assert stored.history[:-1] == history
    with safetensors.safe_open(folder / NAME, "numpy") as file:
        documents = (folder / "agent.json").read_text(), file.metadata()["run"]
    assert [json.loads(text)["version"] for text in documents] == [3, 3]


@pytest.mark.parametrize("run", ["run-1-td", "run-1-unfinished", "run-2", "run-2-gate"])
def test_a_checkpoint_alone_gives_the_same_weights_and_features(run, tmp_path):
    shutil.copy(STORED / run / NAME, tmp_path)
    start, saved = Checkpoint.load(tmp_path, {}).start, load_policy(STORED / run)
    assert start.normalisation.features == saved.normalisation.features
    assert_same(start.weights, saved.weights)


def test_other_traffic_is_refused(copied):
    with pytest.raises(InputError, match="another workload"):
        train(Traffic(nodes=4, horizon=5, load=0.91), copied("run-1-workload"), resume=True)
    trace = copied("run-1-trace") / "flows.csv"
    trace.write_text(trace.read_text() + "0,1,1,11\n")  # in the half that it did not train on
    with pytest.raises(InputError, match="trace changed"):
        train(None, ".", resume=True, steps=1000)


def test_their_curves_are_drawn(tmp_path):
    runs = {"td": [STORED / "run-2-td", STORED / "run-2-teacher"], "$ppo": STORED / "run-1-ppo"}
    plot_learning_curves(runs, tmp_path / "curves.svg")
    assert "td (2 seeds)" in (tmp_path / "curves.svg").read_text()


def test_a_graph_policy_on_absolute_features_plays_as_it_did_and_trains_on(tmp_path):
    path, keywords = STORED / "graph-policy-1.zip", {"nodes": 4, "horizon": 5, "max_jobs": 8}
    env = gym.make("Reconf/Weighted-v0", action_mode="matching", load=3, **keywords)
    observation, expected = env.reset(seed=3)[0], [0.9033095, 1, 0.9033095, 0, 0, 0, 0, 0]
    policy, model = load_sb3_model(path, "matching"), PPO.load(path, env)
    for player in policy.model, model:
        assert player.predict(observation, deterministic=True)[0] == pytest.approx(expected)
    before = model.policy.parameters_to_vector()
    model.learn(16).save(tmp_path / "again.zip")
    after = PPO.load(tmp_path / "again.zip").policy.parameters_to_vector()
    assert np.array_equal(after, model.policy.parameters_to_vector()) and (after != before).any()


@pytest.mark.parametrize("run, network", [("run-3-heads", None), ("run-3-own-network", Mine)])
def test_a_run_of_version_3_goes_on(run, network, copied):
    folder, old = copied(run), load_policy(STORED / run, network=network)
    stored = Checkpoint.load(folder, {})
    assert_same(stored.best.weights, old.weights)
    steps = 2 * old.training["steps"]
    new = train(None, folder, network=network, resume=True, steps=steps, progress=False)
    assert new.training["steps"] >= steps and new.training["resumed_at"] == [stored.steps]
