"""Training repeats, keeps its best agent, reports truly, and resumes."""

import csv
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
import torch
from scipy import stats
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import reconf_baselines
from playing import assert_same
from reconf_agents import Agent, load_policy, plot_learning_curves, train
from reconf_agents.training import curves, logs, run
from reconf_agents.training.checkpoint import read_history
from reconf_agents.training.evolution import EvolutionLearner
from reconf_agents.training.ppo import PPOLearner
from reconf_agents.training.seeds import REPORTING, TRAINING, VALIDATION, training_seed
from reconf_agents.training.td import TDLearner
from reconf_baselines import Pressure, benchmark
from reconf_baselines.standard.tasks import TASKS
from reconf_gym import InputError, Instance

ENV, SHORT = "Reconf/Weighted-v0", {"horizon": 15}
QUICK = {"env_kwargs": SHORT, "envs": 8, "steps": 500, "eval_episodes": 2, "progress": False}
LEARNERS = {"ppo": PPOLearner, "td": TDLearner, "es": EvolutionLearner}


class Distant(ThreadPoolExecutor):
    """Like other processes, it shares no object with the caller."""

    def submit(self, function, *given):
        def copied(value):
            return cloudpickle.loads(cloudpickle.dumps(value))

        return super().submit(lambda: copied(function(*copied(given))))


def costs(policies, episodes, seed):
    report = benchmark(policies, ENV, episodes, seed, env_kwargs=SHORT)
    return {name: result.costs.sum() for name, result in report.items()}


def test_the_logs_and_the_last_line_agree_with_a_benchmark(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(run, "_EVALUATIONS", 2)
    rows, settings = [], QUICK | {"eval_episodes": 12, "progress": True, "steps": 3000}
    agent = train(ENV, tmp_path, callback=rows.append, **settings)
    assert_same(load_policy(tmp_path).weights, agent.weights)
    (name,) = agent.training["result"]["rules"]
    policies = {"agent": agent, "rule": eval(name, vars(reconf_baselines)), "plain": Pressure()}
    chosen = costs(policies | {"tuned": TASKS["weighted"].reference()}, 12, VALIDATION.start)
    assert chosen["rule"] <= min(chosen["plain"], chosen["tuned"])
    best = min(rows, key=lambda row: row["over_rule"])
    assert best["steps"] == agent.training["best_at"]
    assert best["over_rule"] == pytest.approx(chosen["agent"] / chosen["rule"])
    assert best["over_hdf"] == pytest.approx(chosen["agent"] / chosen["HDF"])
    fresh = benchmark(policies, ENV, 24, REPORTING.start, env_kwargs=SHORT, reference="rule")
    low, high = fresh["agent"].interval
    printed = capsys.readouterr().out
    assert f"agent: {fresh['agent'].ratio:.3f} (95% interval {low:.3f} to {high:.3f})" in printed
    assert name in printed and "24 episodes held out" in printed

    with (tmp_path / "progress.csv").open() as file:
        table = [float(row["over_rule"]) for row in csv.DictReader(file)]
    board = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    logged = [event.value for event in board.Scalars("validation/over_rule")]
    assert table == pytest.approx(logged) == [row["over_rule"] for row in rows]
    assert (tmp_path / "learning-curve.png").stat().st_size > 1000


@pytest.mark.usefixtures("few_logs")
@pytest.mark.parametrize("signs, kept", [([-9, -5], 0), ([-9, 0.4, -9], 2)])
def test_the_best_agent_is_kept_even_if_it_is_the_start(signs, kept, tmp_path, monkeypatch):
    """Each update here only sets how much a job's weight counts. More helps, on this path."""

    class Scripted:
        libraries, steps, budget = (), 0, len(signs)

        def __init__(self, settings, problem, start, *_):
            self.start = start

        def iterate(self):
            self.steps += 1
            return {}

        def agent(self):
            skip = self.start.weights["skip"].copy()
            skip[1] = signs[self.steps - 1]
            return Agent(self.start.weights | {"skip": skip}, self.start.normalisation, "matching")

        state = staticmethod(dict)

    monkeypatch.setattr(run, "EvolutionLearner", Scripted)
    monkeypatch.setattr(run, "_EVALUATIONS", len(signs))
    path = Instance.from_jobs([1] * 4, [(0, 1, 1, 0, 2), (1, 2, 1, 0, 5), (2, 3, 1, 0, 2)])
    agent = train(path, tmp_path)
    assert agent.training["best_at"] == kept
    assert load_policy(tmp_path).weights["skip"][1] == np.float32([0, *signs][kept])


@pytest.mark.usefixtures("few_logs")
@pytest.mark.parametrize("method", LEARNERS)
def test_seeds_on_an_executor_repeat_single_runs_and_leave_torch_as_it_was(
    method, tmp_path, last_weights, monkeypatch
):
    monkeypatch.setattr(curves, "draw_curves", lambda *_: None)
    train(ENV, tmp_path / "one", method=method, seed=1, **QUICK)
    threads, random = torch.get_num_threads(), torch.get_rng_state()
    torch.set_num_threads(3)
    with Distant(2) as executor:
        agents = train(ENV, tmp_path / "two", method=method, seeds=2, executor=executor, **QUICK)
    assert torch.get_num_threads() == 3 and torch.equal(random, torch.get_rng_state())
    torch.set_num_threads(threads)
    assert [agent.training["seed"] for agent in agents] == [0, 1]
    assert_same(last_weights(tmp_path / "two/1"), last_weights(tmp_path / "one"))
    with pytest.raises(AssertionError):
        assert_same(last_weights(tmp_path / "two/0"), last_weights(tmp_path / "one"))


@pytest.mark.usefixtures("few_logs")
def test_several_seeds_resume_and_are_drawn_together(tmp_path):
    def stop(row):
        if row["seed"] == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(ENV, tmp_path, seeds=3, callback=stop, **QUICK)
    assert [load_policy(tmp_path / seed).training["finished"] for seed in "01"] == [True, False]
    with pytest.raises(InputError, match="several seeds"):
        train(None, tmp_path, resume=True)
    agents = train(None, tmp_path, resume=True, seeds=3, progress=False)
    first = agents[0].training["command"]
    assert agents[2].training["command"] == first.replace("--seed 0", "--seed 2")
    assert all(agent.training["finished"] for agent in agents)
    assert (tmp_path / logs.CHART).stat().st_size > 1000
    with pytest.raises(InputError, match="no run in"):
        plot_learning_curves({"mine": [tmp_path, tmp_path / "3"]}, tmp_path / "more.png")


def test_the_band_of_several_seeds_is_students_interval_on_a_common_grid():
    lines = (2, -0.01, [0, 100]), (3, -0.02, [0, 30, 120]), (7, 0, [0, 200])
    seeds = [[{"steps": x, "cost": a + b * x} for x in steps] for a, b, steps in lines]
    grid, mean, low, high = curves.curve(seeds, "cost")
    at_half = [1.5, 2, 7]
    assert (grid[50], grid[-1], mean[50]) == (50, 100, pytest.approx(3.5))
    assert (low[50], high[50]) == pytest.approx(stats.t.interval(0.95, 2, 3.5, stats.sem(at_half)))


@pytest.mark.usefixtures("few_logs")
@pytest.mark.parametrize("method", LEARNERS)
def test_an_interrupted_run_resumes_from_its_checkpoint(
    method, tmp_path, monkeypatch, last_weights
):
    iterate, seen = LEARNERS[method].iterate, []

    def interrupted_once(learner):
        seen.append({name: array.copy() for name, array in learner.state().items()})
        if len(seen) == 3:
            raise KeyboardInterrupt
        return iterate(learner)

    monkeypatch.setattr(run, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    monkeypatch.setattr(LEARNERS[method], "iterate", interrupted_once)
    settings = QUICK | {"method": method, "steps": 1000}
    with pytest.raises(KeyboardInterrupt):
        train(ENV, tmp_path, **settings)
    assert 0 < load_policy(tmp_path).training["steps"] < 1000
    assert load_policy(tmp_path).training["finished"] is False
    assert train(None, tmp_path, resume=True).training["finished"]
    assert_same(seen[3], seen[2])
    steps = [row["steps"] for row in read_history(tmp_path)]
    assert steps == sorted(set(steps)) and steps[0] == 0 and steps[-1] >= 1000
    if method == "es":
        train(ENV, tmp_path / "straight", **settings)
        assert_same(last_weights(tmp_path), last_weights(tmp_path / "straight"))


@pytest.mark.usefixtures("few_logs")
def test_a_cluster_that_loses_a_worker_gives_the_same_agent(tmp_path, last_weights, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(run, "_EVALUATIONS", 2)
    settings = QUICK | {"steps": 1500}
    train(ENV, tmp_path / "here", **settings)
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", processes=True, **local) as client:
        victim = client.cluster.workers[0].process.process._process

        def kill_half_way(row):
            if row["steps"] and victim.is_alive():
                victim.kill()
                time.sleep(0.05)

        executor = client.get_executor(pure=False)
        train(ENV, tmp_path / "there", executor=executor, callback=kill_half_way, **settings)
        assert not victim.is_alive()
    assert_same(last_weights(tmp_path / "there"), last_weights(tmp_path / "here"))


@pytest.mark.usefixtures("few_logs")
def test_a_run_is_never_overwritten_and_its_record_stays_true(tmp_path):
    with pytest.raises(InputError, match="nothing to resume"):
        train(ENV, tmp_path, resume=True)
    first = train(ENV, tmp_path, **QUICK).training
    with pytest.raises(InputError, match="resume=True"):
        train(ENV, tmp_path)
    with pytest.raises(InputError, match="has seed 0, not 1"):
        train(ENV, tmp_path, resume=True, seed=1)
    with pytest.raises(InputError, match="has horizon 15, not 9"):
        train(ENV, tmp_path, resume=True, env_kwargs={"horizon": 9})
    with pytest.raises(InputError, match="already has"):
        train(None, tmp_path, resume=True, steps=10)
    train(None, tmp_path, resume=True)
    assert load_policy(tmp_path).training == first and first["resumed_at"] == []
    longer = train(None, tmp_path, resume=True, steps=first["steps"] + 1).training
    assert longer["resumed_at"] == [first["steps"]]


def test_training_seeds_keep_to_their_range():
    firsts = [training_seed(seed, 0, 2**16) for seed in range(500)]
    assert min(firsts) >= TRAINING.start and max(firsts) + 2**16 <= VALIDATION.start
