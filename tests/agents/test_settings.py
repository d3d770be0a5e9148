"""What `train` can be asked for: each source of episodes, mixtures, a start, and tuning."""

import shlex
import shutil

import gymnasium as gym
import numpy as np
import pytest

import reconf_cli
from playing import MODES, STORED, assert_same
from reconf_agents import load_policy, train
from reconf_agents.training import run, sources
from reconf_agents.training.checkpoint import Checkpoint, read_history
from reconf_agents.training.first import first_agent
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.seeds import REPORTING, VALIDATION
from reconf_baselines import benchmark
from reconf_cli.policies import named_policy
from reconf_gym import InputError, Instance, Network
from reconf_gym.workloads import Traffic

METHODS = ["ppo", "td", "es"]
QUICK = {"envs": 8, "steps": 300, "eval_episodes": 1, "width": 4, "progress": False}
SHORT = {"env_kwargs": {"horizon": 10}}
pytestmark = pytest.mark.usefixtures("few_logs")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name, keywords, parts",
    [
        ("Hybrid", {"horizon": 30, "unit_bytes": 10**5}, {"circuits"}),
        ("Coflow", {"horizon": 8, "nodes": 4, "delay": 2}, {"circuits", "groups", "stages"}),
        ("Weighted", {"horizon": None, "load": 0.8}, set()),
    ],
)
def test_every_method_trains_and_resumes_on(name, keywords, parts, method, tmp_path, last_weights):
    settings = QUICK | {"method": method, "env_kwargs": keywords, "rollout": 20}
    agent = train(f"Reconf/{name}-v0", tmp_path, **settings)
    assert set(agent.normalisation.features.parts) - {"links"} == {"relative", *parts}
    first = last_weights(tmp_path)
    train(None, tmp_path, resume=True, steps=10 * agent.training["steps"] // 4)
    later = last_weights(tmp_path)
    assert all(np.isfinite(array).all() for array in later.values())
    assert any(not np.array_equal(first[key], later[key]) for key in first if "weights" in key)


@pytest.mark.parametrize("mode", MODES)
def test_ppo_trains_in_every_mode(mode, tmp_path):
    keywords = {"horizon": 10, "delay": 1, "degrees": 2}
    agent = train(
        "Simple-v0", tmp_path, method="ppo", action_mode=mode, env_kwargs=keywords, **QUICK
    )
    assert (agent.action_mode, agent.training["steps"]) == (mode, 512)


def test_an_env_its_factory_and_its_workload_train_as_its_id_does(tmp_path, last_weights):
    def factory(horizon):
        env = gym.make("Reconf/Simple-v0", horizon=horizon)
        env.unwrapped.load = 1.5
        return gym.wrappers.RecordEpisodeStatistics(env)

    traffic = Traffic(horizon=10, load=1.5)
    train("Reconf/Simple-v0", tmp_path / "id", env_kwargs={"horizon": 10, "load": 1.5}, **QUICK)
    others = [(factory, SHORT), (factory(10), {}), (traffic, {}), (lambda rng: traffic(rng), {})]
    for index, (source, more) in enumerate(others):
        train(source, tmp_path / str(index), **more, **QUICK)
        assert_same(last_weights(tmp_path / str(index)), last_weights(tmp_path / "id"))
    assert train(None, tmp_path / "0", resume=True, steps=900).training["steps"] >= 900


def test_a_run_resumes_only_on_its_own_traffic(tmp_path):
    def with_nodes(nodes):
        return lambda rng: Traffic(nodes=nodes, horizon=9)(rng)

    agent = train(with_nodes(4), tmp_path / "a", **QUICK)
    assert "workload was an object" in agent.training["command"]
    with pytest.raises(InputError, match="resume from Python"):
        train(None, tmp_path / "a", resume=True)
    with pytest.raises(InputError, match="other traffic"):
        train(with_nodes(5), tmp_path / "a", resume=True)
    assert train(with_nodes(4), tmp_path / "a", resume=True, steps=900).training["steps"] >= 900
    train(Traffic(horizon=9), tmp_path / "b", **QUICK)
    with pytest.raises(InputError, match=r"has another workload$"):
        train(Traffic(horizon=9, load=0.5), tmp_path / "b", resume=True)


def test_a_trace_keeps_its_later_half_for_the_result_and_may_not_be_edited(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_JOBS_IN_A_WINDOW", 10)
    rows = [
        f"{job % 4},{(job + 1 + job // 4 % 3) % 4},{1 + job % 3},{job // 2}" for job in range(80)
    ]
    trace, out = tmp_path / "flows.csv", tmp_path / "run"
    trace.write_text("\n".join(["src,dst,size,release", *rows]))
    agent = train(trace, out, **QUICK | {"eval_episodes": 3})
    assert "split=train window=4" in agent.training["command"]
    assert agent.training["trace_part"]["slots"] == [0, 20]
    result, test = agent.training["result"], {"trace": trace, "split": "test", "window": 4}
    rule = named_policy(*result["rules"])
    report = benchmark(
        [agent], "Reconf/Trace-v0", 6, REPORTING.start, env_kwargs=test, reference=rule
    )
    assert result["agent"] == {"ratio": report["Agent"].ratio, "low": None, "high": None}
    assert result["unseen"]
    later = train("Simple-v0", tmp_path / "later", start=out, **SHORT, **QUICK)
    assert later.training["trace_part"] == agent.training["trace_part"]
    trace.write_text("\n".join(["src,dst,size,release", *rows[:-1], "0,1,9,39"]))
    with pytest.raises(InputError, match="trace changed"):
        train(None, out, resume=True, steps=900)


@pytest.mark.parametrize("keywords", [{}, {"split": "train", "train_fraction": 1}])
def test_a_trace_that_is_not_split_is_not_called_unseen(keywords, tmp_path, capsys):
    star = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0, 9), (0, 2, 1, 0, 5)])
    train(star, tmp_path, env_kwargs=keywords, **QUICK | {"progress": True})
    assert "1 episode whose jobs training also saw" in capsys.readouterr().out


def test_a_mix_draws_each_kind_on_its_own_network_by_its_share():
    mix = ["Simple-v0", {"env": "Hybrid-v0", "nodes": 5, "delay": 2, "share": 3}]
    problem = Recipe.new({"mix": [*mix, {"env": "Coflow-v0", "share": 2}], **SHORT}).problem
    assert problem.shares == (4, 2)
    assert [each.conditions.objective for each in problem.scenarios] == ["flow", "coflow"]
    scripts = [problem.scenarios[0].draw(np.random.default_rng(seed)) for seed in range(200)]
    kinds = [(len(each.instance.degrees), each.network) for each in scripts]
    assert set(kinds) == {(8, Network()), (5, Network(delay=2, circuit_rate=10, packet_rate=1))}
    assert 30 < kinds.count((8, Network())) < 70
    assert max(each.instance.release.max(initial=0) for each in scripts) == 9


@pytest.mark.parametrize("method", ["td", "es"])
def test_a_mix_of_objectives_is_judged_kind_by_kind_and_its_command_repeats_it(
    method, tmp_path, last_weights
):
    general, coflow = {"degrees": (1, 3), "delay": 1, "horizon": 6}, {"nodes": 4, "horizon": 6}
    mix = [{"env": "General-v0", **general, "share": 2}, {"env": "Coflow-v0", **coflow}]
    settings = QUICK | {"mix": mix, "method": method, "noise": 0.3, "eval_episodes": 6}
    agent = train(None, tmp_path / "a", **settings)
    parts = ("General", 4, VALIDATION.start, general), ("Coflow", 2, VALIDATION.start + 4, coflow)
    ratios = [
        benchmark([agent], f"Reconf/{name}-v0", count, seed, env_kwargs=keywords)["Agent"].ratio
        for name, count, seed, keywords in parts
    ]
    lowest = min(row["over_hdf"] for row in read_history(tmp_path / "a"))
    assert lowest == pytest.approx(np.average(ratios, weights=[2, 1]))
    with pytest.raises(InputError, match="the run to resume has mix"):
        train(None, tmp_path / "a", resume=True, mix=[mix[0], mix[1] | {"load": 0.5}])
    *words, _ = shlex.split(agent.training["command"])
    assert not reconf_cli.main([*words[1:], str(tmp_path / "b")])
    assert_same(last_weights(tmp_path / "b"), last_weights(tmp_path / "a"))


@pytest.mark.parametrize("method", METHODS)
def test_a_run_goes_on_from_its_start_even_once_that_has_gone(method, tmp_path):
    (first := load_policy(STORED / "run-2-td")).save(tmp_path / "first")
    settings = QUICK | SHORT | {"width": None, "method": method, "learning_rate": 1e-6}
    train("Reconf/General-v0", tmp_path / "run", start=tmp_path / "first", **settings)
    shutil.rmtree(tmp_path / "first")
    agent = train(None, tmp_path / "run", resume=True, steps=900)
    assert_same(Checkpoint.load(tmp_path / "run", {}).start.weights, first.weights)
    assert max(np.abs(x - first.weights[name]).max() for name, x in agent.weights.items()) < 1e-3


TUNED = {"gamma": 0.5, "gae_lambda": 0.3, "noise": 0.6, "rollout": 5, "batch_size": 4}
FOR_PPO = {"batch_size": 64, "epochs": 3, "entropy": 1, "clip_range": 1e-4}


@pytest.mark.parametrize(
    "method, mode, changes",
    [
        ("ppo", "sequential", FOR_PPO),
        ("ppo", "matching", {name: TUNED[name] for name in TUNED.keys() - FOR_PPO}),
        ("td", "matching", TUNED),
    ],
)
def test_each_setting_changes_what_is_learned(method, mode, changes):
    common = {"env": "Reconf/Weighted-v0", "method": method, "action_mode": mode, **SHORT}
    common |= {"envs": 8, "steps": 600, "width": 4}
    start = first_agent(Recipe.new(common))

    def learned(**more):
        learner = run._learner(Recipe.new(common | more), start, run.Means())
        learner.iterate(), learner.iterate()
        return learner.agent()._flat.tobytes()

    results = [learned(), *(learned(**{name: value}) for name, value in changes.items())]
    assert len(set(results)) == len(results)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"method": "ppo", "gamma": 1.5}, "gamma must be a number from 0 to 1"),
        ({"gamma": 0.9}, "method es has no gamma.* for method='td' or method='ppo'"),
        ({"step": 5}, "did you mean 'steps'"),
        ({"method": "ppo", "rollout": 10**6}, "envs times rollout"),
        ({"features": "absolute"}, "features"),
        ({"method": "gate"}, "unknown method"),
        ({"start": "universal", "width": 1000}, "width must be"),
        ({"start": STORED / "run-2-td", "env": "Coflow-v0", "method": "td"}, "cannot see groups"),
        ({"start": 3}, "start must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"callback": 3}, "callback must be"),
        ({"device": "cuda"}, "runs on the CPU"),
        ({"method": "td", "device": "abacus"}, "cannot use the device 'abacus'"),
        ({"method": "td", "action_mode": "sequential"}, "matching or priority"),
        ({"env": "absent.csv"}, "absent.csv: No such file"),
        ({"env": 3}, "a trace or a workload, not int"),
        ({"env": "GeneralContinuous-v0"}, "for stock learners"),
        ({"env": lambda: gym.wrappers.NormalizeReward(gym.make("Reconf/Simple-v0"))}, "no effect"),
        ({"mix": "Simple-v0"}, "or a list"),
        ({"mix": [{"nodes": 3}]}, "dict with 'env'"),
        ({"mix": ["Simple-v0"], "env": "Reconf/Simple-v0"}, "either an env or a mix"),
        ({"mix": ["Simple-v0", "Coflow-v0"], "method": "ppo"}, "cannot mix"),
        ({"mix": [{"env": "Simple-v0", "node": 3}]}, "did you mean 'nodes'"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(**{"env": None, "out": tmp_path / "run", "env_kwargs": None, **settings})
    assert not (tmp_path / "run").exists()
