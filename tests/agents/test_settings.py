"""What `train` can be asked for: mixtures, endless traffic, other networks, a start, and tuning."""

import json
import shlex

import numpy as np
import pytest
import safetensors

import reconf_cli
from playing import assert_same
from reconf_agents import load_policy, train
from reconf_agents.training import run
from reconf_agents.training.recipe import Recipe
from reconf_gym import InputError, Network

METHODS = ["ppo", "td", "es"]
QUICK = {"envs": 8, "steps": 300, "eval_episodes": 1, "width": 4, "progress": False}
SHORT = {"env_kwargs": {"horizon": 10}}
pytestmark = pytest.mark.usefixtures("few_logs")


def versions(folder):
    with safetensors.safe_open(folder / "checkpoint.safetensors", "numpy") as file:
        documents = (folder / "agent.json").read_text(), file.metadata()["run"]
    return [json.loads(text)["version"] for text in documents]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name, keywords, parts",
    [
        ("Circuit", {"horizon": 30, "unit_bytes": 10**6}, ("relative", "circuits")),
        ("Hybrid", {"horizon": 30, "unit_bytes": 10**5}, ("relative", "circuits")),
        ("Coflow", {"horizon": 8, "nodes": 4}, ("relative", "groups")),
        ("Coflow", {"horizon": 8, "nodes": 4, "delay": 2}, ("relative", "circuits", "groups")),
        ("Simple", {"horizon": None, "nodes": 4, "load": 0.5}, ("relative",)),
    ],
)
def test_every_method_trains_and_resumes_on(name, keywords, parts, method, tmp_path):
    settings = QUICK | {"method": method, "env_kwargs": keywords, "rollout": 20}
    first = train(f"Reconf/{name}-v0", tmp_path, **settings)
    assert first.normalisation.features.parts == parts and versions(tmp_path) == [2, 2]
    later = train(None, tmp_path, resume=True, steps=10 * first.training["steps"] // 4)
    assert np.isfinite(later._flat).all() and not np.array_equal(later._flat, first._flat)


def test_resuming_knows_a_methods_defaults(tmp_path):
    steps = train("Reconf/Simple-v0", tmp_path, method="es", **SHORT, **QUICK).training["steps"]
    with pytest.raises(InputError, match=r"has noise 0\.015, not 0\.1"):
        train(None, tmp_path, resume=True, noise=0.1)
    assert (
        train(None, tmp_path, resume=True, noise=0.015, steps=steps + 1).training["steps"] > steps
    )


def test_the_old_formats_are_written_when_they_hold_the_run(tmp_path):
    train("Reconf/Simple-v0", tmp_path / "plain", method="es", **SHORT, **QUICK)
    train("Reconf/Simple-v0", tmp_path / "tuned", method="es", noise=0.1, **SHORT, **QUICK)
    assert versions(tmp_path / "plain") == [1, 1] and versions(tmp_path / "tuned") == [1, 2]


def test_a_mix_draws_each_kind_on_its_own_network_by_its_share():
    mix = ["Simple-v0", {"env": "Hybrid-v0", "nodes": 5, "delay": 2, "share": 3}]
    scenario = Recipe.create(mix=mix, **SHORT).scenario()
    scripts = [scenario.draw(np.random.default_rng(seed)) for seed in range(200)]
    kinds = [(len(each.instance.degrees), each.network) for each in scripts]
    assert set(kinds) == {(8, Network()), (5, Network(delay=2, circuit_rate=10, packet_rate=1))}
    assert 30 < kinds.count((8, Network())) < 70
    assert max(each.instance.release.max(initial=0) for each in scripts) == 9


@pytest.mark.parametrize("method", ["td", "es"])
def test_the_recorded_command_of_a_mix_makes_the_same_agent(method, tmp_path):
    mix = ["Simple-v0", {"env": "General-v0", "degrees": (1, 3), "delay": 1, "share": 2}]
    agent = train(None, tmp_path / "a", mix=mix, method=method, noise=0.3, **SHORT, **QUICK)
    *words, _ = shlex.split(agent.training["command"])
    assert not reconf_cli.main([*words[1:], str(tmp_path / "b")])
    assert_same(load_policy(tmp_path / "b").weights, agent.weights)
    assert train(None, tmp_path / "b", resume=True, steps=2000).training["steps"] >= 2000


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["simple", "universal"])
def test_a_run_can_start_from_an_agent(name, method, tmp_path):
    settings = {key: value for key, value in QUICK.items() if key != "width"} | SHORT
    agent = train(
        "Reconf/General-v0", tmp_path, start=name, method=method, learning_rate=1e-6, **settings
    )
    first = load_policy(name)
    assert_same(agent.normalisation.tables, first.normalisation.tables)
    assert agent.weights.keys() == first.weights.keys() - {"gate"}
    assert (
        0 < max(np.abs(x - first.weights[name]).max() for name, x in agent.weights.items()) < 1e-3
    )


TUNED = {"gamma": 0.5, "gae_lambda": 0.3, "noise": 0.6, "rollout": 5, "batch_size": 4}


@pytest.mark.parametrize(
    "method, changes",
    [
        ("ppo", TUNED | {"batch_size": 64, "epochs": 3, "entropy": 1, "clip_range": 1e-4}),
        ("td", TUNED),
        ("es", {"noise": 0.6, "rollout": 5}),
    ],
)
def test_each_setting_changes_what_is_learned(method, changes):
    def learned(**more):
        mode = (
            "sequential"
            if method == "ppo" and "noise" not in more and "plain" not in more
            else "matching"
        )
        more.pop("plain", None)
        recipe = Recipe.create(
            env="Reconf/Weighted-v0",
            method=method,
            action_mode=mode,
            envs=8,
            steps=100,
            width=4,
            **SHORT,
            **more,
        )
        learner = run._learner_class(method)(recipe, recipe.scenario())
        learner.iterate(), learner.iterate()
        return learner.agent()._flat.tobytes()

    results = [learned(**{name: value}) for name, value in changes.items()]
    assert len(set(results)) == len(changes) and not {learned(), learned(plain=True)} & set(results)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"gamma": 1.5}, "gamma must be a number from 0 to 1"),
        ({"method": "es", "gamma": 0.9}, "method es has no gamma"),
        ({"rollout": 10**6}, "envs times rollout"),
        ({"features": "relatve"}, "did you mean 'relative'"),
        ({"env": "Reconf/Circuit-v0", "features": "absolute"}, "cannot see circuits"),
        ({"env": "Reconf/Coflow-v0", "start": "universal"}, r"needs \(relative, groups\)"),
        ({"start": "general", "width": 8}, "width must be 32"),
        ({"start": 3}, "start must be"),
        ({"method": "td", "teacher": 3}, "teacher must be"),
        ({"method": "es", "teacher": "universal"}, "only method td"),
        ({"method": "td", "teacher": "general"}, r"reads the features \(absolute\)"),
        ({"method": "td", "teacher": "universal", "features": "absolute"}, "needs relative"),
        ({"mix": "Simple-v0"}, "must be a list"),
        ({"mix": [{"nodes": 3}]}, "dict with 'env'"),
        ({"mix": ["Simple-v0"], "env": "Reconf/Simple-v0"}, "with this mix"),
        ({"mix": ["Simple-v0", "Coflow-v0"]}, "one objective, not coflow and flow"),
        ({"mix": [{"env": "Simple-v0", "node": 3}]}, "did you mean 'nodes'"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(**{"env": None, "out": tmp_path / "run", **settings})
    assert not (tmp_path / "run").exists()
