"""Sweeps give the same results however they run, and lose nothing."""

import dataclasses
import importlib
import os
import signal
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from threading import Timer
from types import SimpleNamespace

import numpy as np
import pytest

from reconf_baselines import HDF, Pressure, RandomOrder, Report, benchmark, sweep
from reconf_baselines.evaluation import executors
from reconf_baselines.evaluation.fingerprint import parcel
from reconf_baselines.evaluation.parts import Part, run_parts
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

    def submit(self, function, task):
        self.tasks += 1
        future = Future()
        if self.tasks <= self.limit:
            future.set_result(function(task))
        else:
            Timer(0.5, future.set_exception, [KeyboardInterrupt()]).start()
            future.set_running_or_notify_cancel()
        return future


def killer(marker):
    """HDF, except that it kills the first process to run it."""
    parent = os.getpid()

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


def test_an_interrupted_sweep_resumes_and_never_reuses_stale_parts(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(executor=InPlace(limit=4), out=tmp_path)
    assert dict(run(executor=(rest := InPlace()), out=tmp_path)) == dict(run(executor=InPlace()))
    assert rest.tasks == 2
    assert {"sweep.csv", "sweep.png", "sweep.tex", "report-1.json"} < {
        p.name for p in tmp_path.iterdir()
    }
    run(POLICIES | {"RandomOrder": RandomOrder(1)}, executor=(changed := InPlace()), out=tmp_path)
    assert changed.tasks == 2


def test_a_changed_trace_is_run_again_and_the_lag_is_shown_apart(tmp_path):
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


def test_a_change_to_what_a_policy_imports_is_run_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "outer_rule.py").write_text("import inner_rule\nact = lambda x: inner_rule.act(x)")
    inner = tmp_path / "inner_rule.py"
    inner.write_text("def act(seen):\n    return seen['alive']\n")
    policies = {"mine": importlib.import_module("outer_rule").act}
    run(policies, executor=InPlace(), out=tmp_path)
    with pytest.warns(UserWarning, match="4 of 4 results are those kept"):
        run(policies, executor=InPlace(), out=tmp_path)
    inner.write_text("def act(seen):\n    return 2 * seen['alive']\n")
    with pytest.warns(UserWarning, match="2 of 4 results are those kept"):
        run(policies, executor=InPlace(), out=tmp_path)


RULE = "SIGNS = [{}]\ndef act(seen):\n    return SIGNS[0] * seen['jobs'][:, 0]\n"


@pytest.fixture
def users_rule(tmp_path, monkeypatch):
    """Writes a rule's module, and returns its policy as a new process would import it."""
    monkeypatch.syspath_prepend(tmp_path)

    def write(source):
        (tmp_path / "edited_rule.py").write_text(source)
        sys.modules.pop("edited_rule", None)
        importlib.invalidate_caches()
        return Policy(importlib.import_module("edited_rule").act, "priority")

    yield write
    sys.modules.pop("edited_rule", None)


def as_another_process(policy):
    return dataclasses.replace(parcel(policy), sender=0)


def test_a_worker_imports_an_edited_module_anew(users_rule):
    as_another_process(users_rule(RULE.format(-1))).opened()
    held = sys.modules["edited_rule"]
    sent = as_another_process(users_rule(RULE.format(100)))
    sys.modules["edited_rule"] = held
    assert sent.opened().model({"jobs": np.ones((1, 3))}) == [100]


def test_a_worker_with_another_copy_of_the_module_refuses(users_rule):
    sent = as_another_process(users_rule(RULE.format(-1)))
    users_rule(RULE.format(100))
    with pytest.raises(InputError, match=r"edited_rule\.py is not the one"):
        sent.opened()


def test_old_code_in_memory_is_not_kept_as_the_edited_files(users_rule, tmp_path):
    old, source = users_rule("def act(seen):\n    return 1\n"), "def act(seen):\n    return 22\n"
    (tmp_path / "edited_rule.py").write_text(source)
    assert parcel(old).fingerprint != parcel(users_rule(source)).fingerprint


@pytest.mark.parametrize("damage", ["", "{}", '{"format": "reconf-gym report", "version": 1}'])
def test_a_damaged_part_is_run_again(tmp_path, damage):
    calls = {load: Part("HDF", HDF(), {"episodes": 1, "seed": load}) for load in (1, 2)}
    whole = run_parts("", calls, InPlace(), tmp_path, False)
    next((tmp_path / "parts").iterdir()).write_text(damage)
    with pytest.warns(UserWarning, match="1 of 2 results are those kept"):
        assert run_parts("", calls, (again := InPlace()), tmp_path, False) == whole
    assert again.tasks == 1


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(executors, "available_cores", lambda: 128)
    monkeypatch.setattr(executors.futures, "ProcessPoolExecutor", lambda n, *_: asked.append(n))
    for platform in "linux", "win32":
        monkeypatch.setattr(executors, "sys", SimpleNamespace(platform=platform))
        executors._new_pool(500, None)
    assert asked == [128, 61]


def test_a_task_that_kills_every_dask_worker_costs_only_itself():
    distributed = pytest.importorskip("distributed")
    worker = SimpleNamespace(address="a worker")

    def task(number, tell):
        if number == 0:
            raise distributed.KilledWorker("task", worker, 3)
        return number

    finished = {}
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match=r"1 of 3 .* killed every"):
        finished.update(executors.run_tasks(task, {n: n for n in range(3)}, pool))
    assert finished == {1: 1, 2: 2}


def test_a_scheduler_that_closes_gets_one_line_and_loses_nothing(tmp_path, monkeypatch, capfd):
    distributed = pytest.importorskip("distributed")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "stalling.py").write_text(
        "import threading\nfree = threading.Event()\n"
        "def act(seen):\n    free.wait(60)\n    return seen['alive']\n"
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
            if list(tmp_path.glob("parts/[!.]*")):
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
    assert [list(Report.load(path)) for path in tmp_path.glob("parts/*")] == [["HDF"]]
