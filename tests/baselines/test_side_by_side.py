"""Policies play at once, results show as they come, and Ctrl-C keeps them."""

import os
import signal
import threading

import pytest

from playing import TOY
from reconf_baselines import HDF, Pressure, Report, benchmark
from reconf_baselines.evaluation import playing, side_by_side
from reconf_cli import main


class Held(HDF):
    """Like a long kernel, it waits without a word about its progress."""

    def shortcut(self, *arguments):
        self.wait()
        return super().shortcut(*arguments)

    def provenance(self):
        return {}


def held(wait):
    rule = Held()
    rule.wait = wait
    return rule


def test_rules_play_at_once_and_a_users_python_keeps_its_thread(monkeypatch):
    monkeypatch.setattr(playing, "available_cores", lambda: 2)
    both, threads = threading.Barrier(2, timeout=60), set()

    def mine(seen):
        threads.add(threading.current_thread())
        return HDF().predict(seen)[0]

    report = benchmark({"a": held(both.wait), "b": held(both.wait), "mine": mine}, [TOY])
    assert [result.ratio for result in report.values()] == [1] * 4
    assert threads == {threading.current_thread()}


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_inside_a_decision_keeps_what_has_finished(tmp_path, monkeypatch, capsys):
    free, was_freed = threading.Event(), []

    def interrupt():
        os.kill(os.getpid(), signal.SIGINT)
        was_freed.append(free.wait(60))

    policies = {"Pressure": Pressure(), "slow": held(interrupt), "later": HDF()}
    monkeypatch.setattr("reconf_cli.policies.named_policies", lambda *_: policies)
    monkeypatch.setattr(playing, "available_cores", lambda: 1)
    monkeypatch.setattr(side_by_side, "_QUIET_SECONDS", 0)
    code = main(["benchmark", "--policy", "x", "--episodes", "1", "--out", str(tmp_path)])
    assert code == 130 and not was_freed
    free.set()
    kept, (out, err) = Report.load(tmp_path), capsys.readouterr()
    assert list(kept) == ["HDF", "Pressure"] and "had finished: slow, later" in out
    assert f"{kept['Pressure'].ratio:.3f} of HDF's" in err
