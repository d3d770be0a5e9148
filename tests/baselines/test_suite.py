"""The suite is fixed, and its scores are those of plain benchmarks against the tuned rules."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import trim_mean

from reconf_baselines import HDF, Lookahead, Pressure, Report, benchmark, suite
from reconf_baselines.evaluation.statistics import geometric_mean
from reconf_baselines.standard import leaderboard
from reconf_baselines.standard.scores import Scores
from reconf_baselines.standard.tasks import TASKS
from reconf_gym import InputError, Policy


@pytest.fixture
def pool():
    with ThreadPoolExecutor(1) as executor:
        yield executor


def eight_nodes_only(seen):
    return seen["jobs"][:, 2] * seen["degrees"].reshape(8).sum()


def test_ratios_are_those_of_benchmark_and_overall_is_their_geometric_mean(pool, tmp_path):
    scores = suite([HDF()], ["general", "hybrid"], episodes=4, executor=pool, out=tmp_path)
    ratios = []
    for name, seed in ("General", 6_402_000), ("Hybrid", 6_412_000):
        reference = TASKS[name.lower()].reference()
        ratios += [
            benchmark([HDF()], f"Reconf/{name}-v0", 4, seed, reference=reference)["HDF"].ratio
        ]
    assert [report["HDF"].ratio for report in scores.values()] == ratios
    assert scores.overall("HDF").ratio == pytest.approx(math.sqrt(math.prod(ratios)))
    assert "over only 2 of the tasks: general, hybrid" in str(scores)
    assert "not its standard scores" in str(scores)
    assert Report.load(tmp_path / "report-hybrid.json") == scores["hybrid"]
    assert dict(Scores.load(tmp_path)) == dict(scores) and (tmp_path / "suite.png").exists()


@pytest.mark.parametrize("asked, version, count", [({"version": 1}, 1, 15), ({}, 2, 18)])
def test_each_version_has_its_tasks_and_loads_as_itself(asked, version, count, pool, tmp_path):
    scores = suite([HDF()], episodes=1, executor=pool, out=tmp_path, **asked)
    assert list(scores) == list(TASKS)[:count]
    assert f"Suite {version}:" in str(scores) and f"over all {count} of the tasks" in str(scores)
    assert str(Scores.load(tmp_path)) == str(scores)


def test_a_task_that_a_policy_cannot_play_is_shown_and_left_out_for_all(pool):
    policies = {"small": Policy(eight_nodes_only, "priority"), "HDF": HDF()}
    scores = suite(policies, ["weighted", "general"], episodes=2, executor=pool)
    lines = str(scores).splitlines()
    assert any(
        line.startswith("general") and "small cannot play" in " ".join(line.split())
        for line in lines
    )
    overall = [line.split()[2] for line in lines if line.startswith("overall")]
    assert overall == [f"{scores['weighted'][name].ratio:.4f}" for name in policies]
    assert scores.overall("small").tasks == ("weighted",)
    with pytest.raises(InputError, match="can play only: weighted"):
        scores.overall("small", ["general"])


def test_idling_through_a_task_does_not_take_it_out_of_the_score(pool):
    scores = suite({"idle": lambda seen: 0 * seen["alive"]}, "simple", episodes=1, executor=pool)
    assert scores.overall("idle").ratio == math.inf and "unfinished" in str(scores)


def test_what_a_reviewer_asks_for_follows_from_each_seeds_ratios(pool):
    seeds, tasks = [Pressure(work=x) for x in (0, 0.3, 1.4)], ["weighted", "general", "coflow"]
    apart = {str(run): rule for run, rule in enumerate(seeds)}
    scores = suite({"mine": seeds, "HDF": HDF(), **apart}, tasks, episodes=2, executor=pool)
    ratios = np.array([[scores[task][run].ratio for task in tasks] for run in apart])
    assert scores.by_seed("mine") == pytest.approx(ratios)
    assert f"{scores.overall('2').ratio:.4f}  {ratios[2, 0]:10.4f}" in str(scores)
    # These two lines are rliable's aggregate_iqm and run-score distribution, for negated costs.
    middle = scores.interquartile_mean("mine")
    assert middle.ratio == pytest.approx(trim_mean(ratios, 0.25, axis=None))
    assert scores.profile("mine", [1, 1.05]).tolist() == [np.mean(-ratios > -x) for x in (1, 1.05)]
    assert middle.interval[0] < middle.ratio < middle.interval[1]
    paired = scores.against("mine", "HDF")
    assert paired.ratio == pytest.approx(scores.overall("mine").ratio / scores.overall("HDF").ratio)
    assert scores.against("mine", "mine").interval == (1, 1)


def test_a_figure_that_rows_cut_short_is_marked_overall_too(pool):
    def few_rows(seen):
        return seen["jobs"][:, 2]

    few_rows.observation_space = gym.make("Reconf/Weighted-v0", max_jobs=2).observation_space
    scores = suite({"few": Policy(few_rows, "priority")}, "weighted", episodes=1, executor=pool)
    assert str(scores).count(f"{scores.overall('few').ratio:.4f}*") == 2
    assert scores.to_csv().endswith("played,1\n")


@pytest.mark.parametrize("runs, seed_spread, order", [(1, 0, 1), (3, 0.05, 1), (3, 0.05, -1)])
def test_the_overall_interval_covers_the_truth(runs, seed_spread, order, monkeypatch):
    monkeypatch.setattr("reconf_baselines.evaluation.statistics._RESAMPLES", 400)
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        luck, pairs = 1 + seed_spread * rng.standard_normal((runs, 1)), []
        for truth in 0.5, 1, 2:
            rule = rng.gamma(8, size=(1, 30))
            pairs.append((rule * truth * luck * (1 + 0.05 * rng.normal(size=(runs, 30))), rule))
        _, low, high = geometric_mean([pair[::order] for pair in pairs])
        covered += low <= 1 <= high
    assert 0.9 <= covered / 200 <= 0.99


def test_the_leaderboard_has_every_task_and_pairs_the_dear_rows(pool, monkeypatch, tmp_path):
    assert sorted(sum(leaderboard._GROUPS.values(), ())) == sorted(TASKS)
    monkeypatch.setattr(leaderboard, "BASELINES", {"HDF": HDF})
    monkeypatch.setattr(leaderboard, "Lookahead", partial(Lookahead, futures=2, slots=2))
    monkeypatch.setitem(leaderboard._FEW_EPISODES, "lower-bound", 2)
    path, mine = tmp_path / "page.md", {"<mine>": Pressure()}
    leaderboard.write_leaderboard(path, mine, ["lower-bound"], 2, 3, pool, None, False)
    page = path.read_text("utf-8")
    task = TASKS["lower-bound"]
    rule, problem = task.reference(), {**task.problem(), "seed": task.seed}
    hdf = benchmark([HDF()], episodes=3, reference=rule, **problem)["HDF"]
    bounded = benchmark({"rule": rule}, episodes=2, bound=True, **problem)["rule"]
    assert hdf.ratio < 1  # by the coin's luck in these three, so it is bold
    assert f"| `HDF` | **{hdf.ratio:.3f}±" in page and "| *&lt;mine&gt;* | 1.000±" in page
    row = next(line for line in page.splitlines() if line.startswith("| lower-bound |"))
    assert f"| {1 / bounded.bound_ratio:.3f}±" in row


@pytest.mark.parametrize(
    "call, message",
    [
        ({"tasks": ["genral"]}, "did you mean 'general'"),
        ({"tasks": []}, "at least one task"),
        ({"policies": {}}, "at least one policy"),
        ({"policies": {"tuned rule": HDF()}}, "name none of them"),
        ({"version": 3}, "version"),
        ({"version": 1, "tasks": ["collective"]}, "task of suite 1"),
        ({"episodes": 0}, "episodes"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        suite(**{"policies": [HDF()]} | call)
