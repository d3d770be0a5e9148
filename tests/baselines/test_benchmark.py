"""Benchmarks are fair, and their reports say what was measured."""

import copy
import csv
import io
import json
import math
import sys

import gymnasium as gym
import numpy as np
import pytest

from oracles import reference
from playing import SHORT, TOY, make
from reconf_agents import load_policy
from reconf_baselines import HDF, Pressure, ReleaseOrder, Report, benchmark
from reconf_baselines.evaluation.arena import open_arena
from reconf_baselines.evaluation.statistics import interval
from reconf_gym import InputError, Instance, Policy
from reconf_gym.toolkit import Script

GENERAL = {"env": "Reconf/General-v0", "env_kwargs": SHORT["General"]}


def by_density(observation):
    return observation["jobs"][:, 2] / np.maximum(observation["jobs"][:, 1], 1)


def test_costs_and_flow_times_are_the_references():
    keywords = {**SHORT["General"], "speed": 1.5, "objective": "fractional"}
    report = benchmark([ReleaseOrder()], "Reconf/General-v0", 4, 10, env_kwargs=keywords)
    env, costs, flow_times = make("General"), {"HDF": [], "ReleaseOrder": []}, []
    for seed in range(10, 14):
        env.reset(seed=seed)
        for name in costs:
            completion, cost = reference.run(env.unwrapped.instance, name, 1.5)
            costs[name].append(float(cost["fractional"]))
        flow_times += list(np.array(completion, float) - env.unwrapped.instance.release)
    result = report["ReleaseOrder"]
    assert result.costs == pytest.approx(costs["ReleaseOrder"])
    assert result.ratio == pytest.approx(sum(costs["ReleaseOrder"]) / sum(costs["HDF"]))
    assert result.interval[0] < result.ratio < result.interval[1]
    assert result.mean_flow_time == pytest.approx(np.mean(flow_times))
    assert result.p99_flow_time == pytest.approx(np.percentile(flow_times, 99))
    times, alive = result.curves["backlog"]
    assert sum(alive) * (times[1] - times[0]) == pytest.approx(sum(flow_times) / 4)
    assert (report["HDF"].ratio, report["HDF"].interval) == (1, (1, 1))


def test_slowdown_is_over_the_time_alone():
    queue = Instance.from_jobs([2, 3], [(0, 1, 4, 0, 9), (0, 1, 1, 0, 1)])
    assert benchmark({}, [queue])["HDF"].curves["slowdown"] == [[1, 4], [3, 1]]


def test_wrappers_apply_but_cost_comes_from_the_schedule():
    def factory():
        env = gym.wrappers.TransformReward(make("General", action_mode="priority"), lambda _: 0)
        return gym.wrappers.TransformObservation(env, by_density, env.action_space)

    report = benchmark({"mine": Policy(lambda scores: scores, "priority")}, factory, 3)
    assert (
        report["mine"].costs.tolist() == benchmark({}, episodes=3, **GENERAL)["HDF"].costs.tolist()
    )
    assert report["mine"].ratio == 1


def test_a_factory_in_another_mode_is_not_misread():
    with pytest.warns(UserWarning, match="links mode, but the env is in priority"):
        benchmark({"mine": by_density}, lambda: make("General", action_mode="priority"), 1)
    report = benchmark(
        {"mine": Policy(by_density, "priority")},
        lambda action_mode="links": make("General", action_mode=action_mode),
        2,
    )
    assert report["mine"].ratio == 1


@pytest.mark.parametrize("env", ["Reconf/Weighted-v0", lambda: gym.make("Reconf/Weighted-v0")])
def test_scores_are_not_played_as_links(env):
    with pytest.raises(InputError, match=r'Policy\(f, "priority"\)'):
        benchmark({"m": lambda seen: seen["jobs"][:, 2]}, env, 1)


def test_an_env_that_ignores_its_seed_is_caught():
    draws = np.random.default_rng(0)

    def factory():
        return make("Custom", workload=lambda _: TOY.replace(size=draws.integers(1, 99, 5)))

    with pytest.warns(UserWarning, match="the same seed gave another episode"):
        benchmark({"mine": lambda observation: observation["alive"]}, factory, 1)


@pytest.mark.parametrize("source", ["id", "factory"])
def test_baselines_see_every_job_and_others_overflow_is_reported(source):
    keywords = {**SHORT["General"], "max_jobs": 2, "action_mode": "priority"}
    env = "Reconf/General-v0" if source == "id" else lambda **given: make("General", **given)
    policies = {"mine": Policy(by_density, "priority"), "Pressure": Pressure()}
    cramped = benchmark(policies, env, 3, env_kwargs=keywords)
    roomy = benchmark(policies, episodes=3, **GENERAL)
    for name in "HDF", "Pressure":
        assert cramped[name].costs.tolist() == roomy[name].costs.tolist()
        assert cramped[name].overflowed == 0
    assert cramped["mine"].ratio > 1 and cramped["mine"].overflowed == 3
    forms = str(cramped), cramped.to_markdown().replace("\\", ""), cramped._repr_html_()
    assert all(f"{cramped['mine'].ratio:.3f}*" in form and "max_jobs hid" in form for form in forms)
    assert f"{cramped['mine'].ratio:.3f}{{*}}" in cramped.to_latex() and "*" not in str(roomy)


def test_idling_cannot_win_and_an_idle_reference_flatters_nobody():
    report = benchmark(
        {"idle": lambda observation: 0 * observation["alive"]}, episodes=2, **GENERAL
    )
    assert (report["idle"].ratio, report["idle"].unfinished) == (math.inf, 2)
    assert math.isnan(report.against("idle")["HDF"].ratio)


def test_a_time_limit_leaves_episodes_unfinished():
    keywords = {"max_episode_steps": 3}
    report = benchmark(
        {"mine": Policy(by_density, "priority")}, "Reconf/General-v0", 1, env_kwargs=keywords
    )
    assert report["mine"].unfinished == 1


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: "links", lambda: [np.nan] * 5])
def test_a_failing_policy_is_named_and_the_others_are_kept(fault):
    def flaky(observation):
        return fault() if observation["degrees"][0] == 7 else observation["alive"]

    instances = [TOY, TOY.replace(degrees=[7] * 4), TOY]
    with pytest.warns(UserWarning, match="'flaky' failed in episode 1"):
        report = benchmark([Policy(flaky, "links"), Pressure()], instances)
    assert np.isfinite(report["flaky"].costs).tolist() == [True, False, False]
    assert report["flaky"].ratio == math.inf
    assert report["Pressure"].unfinished == 0
    assert "flaky failed in episode 1" in str(report)


def test_the_adversary_plays_against_each_policy():
    def s2_first(observation):
        return observation["endpoints"][:, 0] == 2

    policies = {"s2": Policy(s2_first, "priority"), "Pressure": Pressure()}
    report = benchmark(policies, "Reconf/Adversary-v0", 2, env_kwargs={"L": 16}, bound=True)
    assert report["HDF"].costs.tolist() == report["s2"].costs.tolist() == [116, 116]
    assert report["Pressure"].costs.min() >= 80
    assert 45 < report.bounds[0] <= 52
    assert report["HDF"].bound_ratio == pytest.approx(116 / report.bounds[0])


@pytest.mark.parametrize("runs, episodes, seed_spread", [(1, 60, 0), (1, 8, 0), (3, 60, 0.05)])
def test_intervals_cover_the_truth_about_95_times_in_100(runs, episodes, seed_spread):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        hdf = rng.gamma(8, size=(1, episodes))
        skill = 0.8 * (1 + seed_spread * rng.standard_normal((runs, 1)))
        low, high = interval(hdf * skill * (1 + 0.05 * rng.standard_normal((runs, episodes))), hdf)
        covered += low <= 0.8 <= high
    assert 0.91 <= covered / 300 <= 0.985


def test_several_training_seeds_share_a_name():
    report = benchmark(
        {"both": [HDF(), ReleaseOrder()], "one": ReleaseOrder()}, episodes=5, **GENERAL
    )
    assert report["both"].ratio == pytest.approx((1 + report["one"].ratio) / 2)
    assert np.ptp(report["both"].interval) > np.ptp(report["one"].interval)


@pytest.mark.parametrize(
    "call, message",
    [
        ({"env": "Reconf/Genral-v0"}, "did you mean 'Reconf/General-v0'"),
        ({"env": "CartPole-v1"}, "unknown env"),
        ({"env": lambda: gym.make("CartPole-v1")}, "Reconf env"),
        ({"env": []}, "list of instances"),
        ({"episodes": 0}, "episodes"),
        ({"seed": -1}, "seed"),
        ({"bound": "no"}, "bound"),
        ({"bound": np.ones(2)}, "bound"),
        ({"reference": "HFD"}, "reference"),
        ({"policies": {"mine": 3}}, "policy 'mine'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        benchmark(**{"policies": {}} | call)


AWKWARD = ["=SUM(A1)", "<b>x</b> | *y*", r"$\frac_&%#", "_東京\n\x1b[31m"]


@pytest.mark.filterwarnings("ignore:Glyph .* missing from font")
def test_a_saved_report_is_whole_and_names_stay_text(tmp_path):
    policies = {name: Pressure() for name in AWKWARD} | {"idle": lambda seen: 0 * seen["alive"]}
    report = benchmark(policies, episodes=2, seed=5, **GENERAL)
    report.save(tmp_path)
    assert Report.load(tmp_path) == report
    assert Report.load(tmp_path)["idle"].ratio == math.inf
    stored = json.loads((tmp_path / "report.json").read_text(), parse_constant=pytest.fail)
    assert stored["settings"]["env_kwargs"] == SHORT["General"]
    assert stored["settings"]["versions"]["numpy"] == np.__version__
    rows = list(csv.DictReader(io.StringIO((tmp_path / "episodes.csv").read_text())))
    assert [rows[3][key] for key in ("policy", "seed")] == ["'=SUM(A1)", "6"]
    assert float(rows[3]["cost"]) == report["=SUM(A1)"].costs[1]
    assert r"&lt;b&gt;x&lt;/b&gt; \| \*y\*" in (tmp_path / "report.md").read_text()
    assert r"\$\textbackslash{}frac\_\&\%\#" in (tmp_path / "table.tex").read_text()
    assert "<b>" not in report._repr_html_() and "&lt;b&gt;" in report._repr_html_()
    assert "\x1b" not in str(report)
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "ratios",
        "flow_time",
        "slowdown",
        "backlog",
    }


@pytest.mark.parametrize("sizes, is_given", [([1] * 18 + [50] * 2, False), ([1, 2] * 9, True)])
def test_no_interval_is_given_where_a_few_episodes_make_the_cost(sizes, is_given):
    instances = [Instance.from_jobs([1, 1], [(0, 1, size, 0)]) for size in sizes]
    report = benchmark([ReleaseOrder()], instances)
    assert math.isfinite(report["ReleaseOrder"].interval[0]) == is_given
    assert ("1.000 to 1.000" in str(report)) == is_given == ("none is given" not in str(report))


def test_windows_of_a_trace_get_no_interval():
    report = benchmark({}, "Reconf/Trace-v0", 5, env_kwargs={"instance": TOY, "window": 1})
    assert math.isnan(report["HDF"].interval[0]) and "get no interval" in str(report)


def test_the_heading_gives_the_span_and_the_offered_load():
    jobs = Instance.from_jobs([1, 1], [(0, 1, 2, 5), (0, 1, 4, 25)])
    assert "arrivals span 20 slots, offered load 30%" in str(benchmark({}, [jobs]))
    assert "offered load 15%" in str(benchmark({}, [jobs], env_kwargs={"circuit_rate": 2}))
    assert "arrives at once" in str(benchmark({}, [jobs.replace(release=[5, 5])]))


@pytest.mark.parametrize("is_fixed", [False, True])
def test_a_function_sees_every_job_unless_its_shape_is_fixed(is_fixed):
    rows = gym.make("Reconf/Weighted-v0").action_space.shape[0]
    # The densest job comes last, where the env's own rows hide it.
    crowd = Instance.from_jobs([1, 1], [(0, 1, 1, 0, 1)] * rows + [(0, 1, 1, 0, 9)])

    def mine(seen):
        return by_density(seen).reshape(rows if is_fixed else -1)

    with open_arena("Reconf/Weighted-v0", {}) as arena:
        played = arena.play(Policy(mine, "priority"), [Script(crowd)], 0, lambda _: None)
        schedule, hidden = next(played)
    assert (hidden, schedule.completion[-1]) == ((1, 2) if is_fixed else (0, 1))


def test_hdfs_own_scores_cost_what_hdf_does_with_a_delay():
    mine = {
        "mine": Policy(
            lambda seen: seen["jobs"][..., 2] / np.maximum(seen["jobs"][..., 1], 1),
            "priority",
            batched=True,
        )
    }
    assert benchmark(mine, "Reconf/Weighted-v0", 2, env_kwargs={"delay": 4})["mine"].ratio == 1


def test_copies_and_unfinished_runs_are_no_training_seeds():
    first, second = load_policy("general"), load_policy("simple")
    first.training, second.training = {"seed": 0}, {"seed": 1}
    assert len(benchmark({"m": [first, second]}, [TOY])["m"].run_costs) == 2
    for training, runs, message in (
        ({"seed": 1}, [first, second, copy.deepcopy(first)], "run 2 is a copy of run 0"),
        ({"seed": 1}, [by_density, by_density], "run 1 is a copy of run 0"),
        ({"seed": 0}, [first, second], "run 1 has the training seed of run 0"),
        ({"finished": False}, [first, second], "training of run 1 did not finish"),
    ):
        second.training = training
        with pytest.raises(InputError, match=message):
            benchmark({"m": runs}, [TOY])


def test_a_policy_that_exits_has_failed():
    with pytest.warns(UserWarning, match="'quits' failed in episode 0"):
        report = benchmark({"quits": lambda _: sys.exit(0)}, [TOY])
    assert "SystemExit" in report["quits"].error and report["HDF"].ratio == 1


def test_a_workload_in_place_of_an_env_is_pointed_to_custom():
    with pytest.raises(InputError, match="Custom-v0"):
        benchmark([Pressure()], lambda rng: TOY)
