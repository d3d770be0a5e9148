"""Endless traffic's average is the env's own, and a policy that has none is said to have none."""

import math
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from reconf_baselines import HDF, SEBF, Pressure, Report, benchmark, sweep
from reconf_baselines.evaluation import charts, steady
from reconf_gym import InputError, Policy


def endless(policies, name="General", episodes=1, warmup=50, slots=150, **keywords):
    keywords = {"horizon": None, **keywords}
    return benchmark(
        policies, f"Reconf/{name}-v0", episodes, env_kwargs=keywords, warmup=warmup, slots=slots
    )


@pytest.fixture
def never_growing(monkeypatch):
    monkeypatch.setattr(steady.Trend, "_rises", lambda _: (np.zeros(2), np.zeros(2)))


@pytest.mark.parametrize(
    "name, rule, speed",
    [
        ("General", Pressure(), 1),
        ("General", HDF(), 2),
        ("Hybrid", HDF(), 1),
        ("Coflow", SEBF(), 1),
    ],
)
def test_the_average_is_the_endless_envs_reward_over_the_window(name, rule, speed, never_growing):
    env = gym.make(f"Reconf/{name}-v0", horizon=None, speed=speed, max_jobs=2000)
    (seen, _), total = env.reset(seed=0), 0
    while (now := seen["time"][0]) < 200:
        seen, reward, *_ = env.step(rule.predict(seen)[0])
        total -= reward * (now >= 50)
    assert endless({"it": rule}, name, speed=speed)["it"].costs == pytest.approx([total / 150])


def test_one_link_has_the_average_of_a_discrete_queue_and_obeys_littles_law():
    # Poisson arrivals at rate r, one unit served a slot: r + r^2 / (2 (1 - r)) jobs are alive.
    result = endless({}, "Simple", 10, 100, 5000, nodes=2, load=0.6)["HDF"]
    assert result.costs.mean() == pytest.approx(0.6 + 0.36 / 0.8, rel=0.03)
    assert result.costs.mean() == pytest.approx(0.6 * result.mean_flow_time, rel=0.02)


@pytest.mark.parametrize("episodes", [1, 5])
@pytest.mark.parametrize("load, growing", [(0.5, False), (0.85, False), (1.2, True)])
def test_a_queue_grows_when_its_load_is_over_one(load, growing, episodes):
    report = endless({}, "Simple", episodes, 1000, 5000, nodes=2, load=load)
    result = report["HDF"]
    assert result.growing == math.isinf(result.costs.mean()) == growing
    assert ("no average" in str(report)) == growing and not result.unfinished


def test_a_slow_start_is_not_taken_for_growth():
    # In its first 6,000 slots, the backlog of this seed rises throughout.
    report = benchmark({}, "Reconf/Datacenter-v0", 2, 100, env_kwargs={"horizon": None})
    assert report["HDF"].costs.mean() == pytest.approx(22, rel=0.15)


def test_all_share_a_warm_up_that_lasts_until_each_has_settled():
    keywords = {"nodes": 2, "load": 0.97, "horizon": None}
    with ThreadPoolExecutor(1) as pool:
        result = sweep(
            [Pressure()],
            "Reconf/Simple-v0",
            "speed",
            [1],
            episodes=3,
            env_kwargs=keywords,
            executor=pool,
        )
    report, window = result[1], {name: result[1].settings[name] for name in ("warmup", "slots")}
    assert window == {"warmup": 16_000, "slots": 80_000}
    assert report["HDF"].costs.mean() == pytest.approx(0.97 + 0.97**2 / 0.06, rel=0.25)
    assert report["Pressure"].ratio == 1  # on one link, with jobs all alike


def test_a_policy_in_wrappers_gets_the_same_average(never_growing):
    def factory():
        env = gym.make("Reconf/General-v0", horizon=None, action_mode="priority")
        return gym.wrappers.TransformObservation(env, lambda seen: seen["jobs"], None)

    mine = Policy(lambda jobs: jobs[:, 2] / np.maximum(jobs[:, 1], 1), "priority")
    assert benchmark({"mine": mine}, factory, 2, warmup=20, slots=40)["mine"].ratio == 1


def test_a_sweep_shows_where_a_policy_becomes_unstable(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        result = sweep(
            [Pressure()],
            "Reconf/Simple-v0",
            "load",
            [0.5, 1.2],
            episodes=2,
            env_kwargs={"horizon": None},
            warmup=500,
            slots=1500,
            executor=pool,
        )
    growing = {
        (load, name) for load in result for name in result[load] if result[load][name].growing
    }
    assert growing == {(1.2, "HDF"), (1.2, "Pressure")}
    assert f"{result[0.5]['Pressure'].costs.mean():.2f}" in str(result) and "nan" not in str(result)
    legend = charts.sweep_chart("load", result, result.lags).legends[0]
    assert legend.get_texts()[-1].get_text() == "backlog still growing"
    (tmp_path / "report.json").write_text(result[1.2].to_json())
    assert Report.load(tmp_path)["HDF"].growing


@pytest.mark.parametrize(
    "call, message",
    [
        ({"env_kwargs": {}, "slots": 10}, "horizon=None"),
        ({"slots": 0}, "slots"),
        ({"warmup": 10**10}, "warmup"),
        ({"bound": True}, "no lower bound"),
        ({"max_rounds": 5}, "max_rounds"),
        ({"env_kwargs": {"horizon": None, "objective": "fractional"}}, "flow or coflow"),
    ],
)
def test_what_cannot_be_measured_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        benchmark({}, **{"env_kwargs": {"horizon": None}} | call)
