"""Sweeps give the same results however they run, and lose nothing."""

import importlib
import os
import signal
import sys
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from pathlib import Path
from threading import Timer

import numpy as np
import pytest

from reconf_baselines import HDF, Pressure, RandomOrder, Report, benchmark, sweep
from reconf_cli import main
from reconf_gym import InputError, Instance, Policy

POLICIES = {"Pressure": Pressure(), "RandomOrder": RandomOrder()}
LOADS = [0.5, 0.9]
SETTINGS = {"episodes": 3, "env_kwargs": {"horizon": 10}}


def run(policies=POLICIES, **keywords):
    return sweep(policies, "Reconf/General-v0", "load", LOADS, **SETTINGS | keywords)


class InPlace(ThreadPoolExecutor):
    """Counts tasks, and is interrupted after `limit` of them."""

    def __init__(self, limit=99):
        self.limit, self.tasks = limit, 0

    def submit(self, function, *task):
        self.tasks += 1
        future = Future()
        if self.tasks <= self.limit:
            future.set_result(function(*task))
        else:
            Timer(0.5, future.set_exception, [KeyboardInterrupt()]).start()
            future.set_running_or_notify_cancel()
        return future


@pytest.fixture
def no_chart(monkeypatch):
    monkeypatch.setattr("reconf_baselines.evaluation.charts.save_chart", lambda *_: None)


def killer(marker):
    """HDF, except that it kills the first process to run it."""
    parent, marker = os.getpid(), str(marker)

    def policy(observation):
        if not Path(marker).exists() and os.getpid() != parent:
            Path(marker).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return HDF().predict(observation)[0]

    return policy


def test_it_equals_separate_benchmarks():
    with ThreadPoolExecutor(2) as threads:
        result = run(executor=threads)
    for load in LOADS:
        keywords = {"horizon": 10, "load": load}
        assert result[load] == benchmark(POLICIES, "Reconf/General-v0", 3, env_kwargs=keywords)


def test_a_killed_process_loses_nothing(tmp_path):
    policies = {"killer": killer(tmp_path / "killed")}
    assert dict(run(policies)) == dict(run(policies, executor=InPlace()))
    assert (tmp_path / "killed").exists()


def test_dask_gives_the_same_even_if_a_worker_is_killed(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    policies = {"killer": killer(tmp_path / "killed")}
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        result = run(policies, executor=client.get_executor())
        command = "sweep --over load --values 0.5 0.9 --episodes 3 --set horizon=10 --policy HDF"
        assert main([*command.split(), "--scheduler", cluster.scheduler_address]) == 0
    assert (tmp_path / "killed").exists()
    assert dict(result) == dict(run(policies, executor=InPlace()))
    assert capsys.readouterr().out == f"{run({}, executor=InPlace())}\n"


def test_an_interrupted_sweep_resumes_only_when_asked(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(executor=InPlace(limit=4), out=tmp_path)
    with pytest.raises(InputError, match="unfinished run; add resume=True"):
        run(executor=InPlace(), out=tmp_path)
    next(tmp_path.glob("parts/part-*")).write_text("damaged")
    resumed = run(executor=(rest := InPlace()), out=tmp_path, resume=True)
    assert dict(resumed) == dict(run(executor=InPlace())) and rest.tasks == 3
    assert {"sweep.csv", "sweep.png", "sweep.tex", "report-1.json"} < {
        p.name for p in tmp_path.iterdir()
    }
    other = POLICIES | {"RandomOrder": RandomOrder(1)}
    run(other, executor=(changed := InPlace()), out=tmp_path, resume=True)
    assert changed.tasks == 2


def test_the_same_call_again_scores_the_new_weights(tmp_path, no_chart):
    def mine(seen, weights=str(tmp_path / "w.npy")):
        return np.load(weights) * seen["jobs"][:, 2] / np.maximum(seen["jobs"][:, 1], 1)

    for sign in -1, 1:
        np.save(tmp_path / "w.npy", sign)
        result = run({"mine": Policy(mine, "priority")}, executor=InPlace(), out=tmp_path)
        assert (result[0.9]["mine"].ratio == 1) == (sign == 1)


def test_a_changed_trace_is_run_again_and_the_lag_is_shown_apart(tmp_path, no_chart):
    for size in 1, 5:
        Instance.from_jobs([1, 1], [(0, 1, size, 1, 3)]).save(tmp_path / "trace.json")
        result = sweep(
            {},
            "Reconf/Trace-v0",
            "speed",
            [1, 1.5],
            env_kwargs={"trace": tmp_path / "trace.json"},
            executor=InPlace(),
            out=tmp_path,
            resume=True,
        )
        assert result[1]["HDF"].costs.tolist() == [3 * size]
        assert result.lags == {1: 0, 1.5: pytest.approx(1)}


def test_a_coflow_waits_for_its_first_round_once():
    jobs = Instance.from_jobs([1, 1], [(0, 1, 1, 1, 3)] * 2, group=[0, 0])
    keywords = {"instance": jobs, "objective": "coflow"}
    result = sweep({}, "Reconf/Trace-v0", "speed", [1.5], env_kwargs=keywords, executor=InPlace())
    assert result.lags == {1.5: pytest.approx(3 * (2 / 1.5 - 1))}


def test_a_fixed_value_of_the_swept_keyword_gets_a_warning():
    with pytest.warns(UserWarning, match="varies load"):
        result = run({}, env_kwargs={"horizon": 10, "load": 0.1}, executor=InPlace())
    assert dict(result) == dict(run({}, executor=InPlace()))


def test_a_bad_value_is_refused_before_any_work():
    with pytest.raises(InputError, match="nodes"):
        sweep({}, "Reconf/General-v0", "nodes", [8, 1], executor=(executor := InPlace()))
    assert executor.tasks == 0


def test_a_worker_runs_a_users_module_as_it_is_here(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "inner_rule.py").write_text("SIGN = -1")
    (tmp_path / "outer_rule.py").write_text(
        "import inner_rule\n"
        "def act(x): return inner_rule.SIGN * x['jobs'][:, 2] / x['jobs'][:, 1].clip(1)"
    )
    policy, inner = (
        Policy(importlib.import_module("outer_rule").act, "priority"),
        sys.modules["inner_rule"],
    )
    inner.SIGN = 1

    class Stale(InPlace):
        def submit(self, *task):
            inner.SIGN = -1
            return super().submit(*task)

    assert run({"mine": policy}, executor=Stale())[0.9]["mine"].ratio == 1


def test_a_part_that_kills_every_worker_costs_only_itself(tmp_path):
    class Deadly(InPlace):
        def submit(self, *task):
            if self.tasks:
                return super().submit(*task)
            self.tasks, future = 1, Future()
            future.set_exception(BrokenExecutor())
            return future

    with pytest.raises(InputError, match=r"1 of 6 .* killed every"):
        run(executor=Deadly(), out=tmp_path)
    assert len(list(tmp_path.glob("parts/part-*"))) == 5


def test_a_scheduler_that_closes_gets_one_line_and_loses_nothing(tmp_path, monkeypatch, capfd):
    distributed = pytest.importorskip("distributed")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "stalling.py").write_text(
        "import threading\nfree = threading.Event()\n"
        "def act(seen):\n    import stalling\n    stalling.free.wait(60)\n"
        "    return seen['alive']"
    )
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    )

    def close_after_the_first_result():
        for _ in range(1200):
            if list(tmp_path.glob("parts/part-*")):
                break
            time.sleep(0.1)
        cluster.sync(cluster.scheduler.close)
        importlib.import_module("stalling").free.set()

    line = "sweep --over load --values 0.5 --episodes 1 --policy stalling:act:priority"
    line += f" --out {tmp_path}"
    quick = importlib.import_module("dask").config.set({"distributed.comm.timeouts.connect": 1})
    with quick, cluster, ThreadPoolExecutor(1) as closer:
        closer.submit(close_after_the_first_result)
        capfd.readouterr()
        code = main([*line.split(), "--scheduler", cluster.scheduler_address])
        said = [line for line in capfd.readouterr().err.splitlines() if "% sweep" not in line]
    assert code == 2 and len(said) == 1 and "1 of 2 parts did not finish" in said[0]
    assert [list(Report.load(path)) for path in tmp_path.glob("parts/part-*")] == [["HDF"]]
