"""A run meets damaged checkpoints, a full disk, locked files and Ctrl-C."""

import contextlib
import errno
import json
import shutil
import signal
import sys
from pathlib import Path

import pytest
import safetensors.numpy
from tensorboard.summary.writer.record_writer import RecordWriter

from playing import STORED
from reconf_agents import load_policy, train
from reconf_agents.training.checkpoint import NAME
from reconf_agents.training.evolution import EvolutionLearner
from reconf_gym import InputError

ENV = "Reconf/Weighted-v0"
QUICK = {"env_kwargs": {"horizon": 8}, "envs": 4, "steps": 50, "eval_episodes": 1}
pytestmark = pytest.mark.usefixtures("few_logs")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_refused_with_nothing_changed(folder):
    before = contents(folder)
    with pytest.raises(InputError):
        train(None, folder, resume=True, steps=10**5)
    assert contents(folder) == before


@pytest.mark.parametrize("made_by", ["es", "td", "a release"])
def test_a_zeroed_checkpoint_is_refused(made_by, tmp_path):
    if made_by == "a release":
        shutil.copytree(STORED / "run-2", tmp_path, dirs_exist_ok=True)
    else:
        train(ENV, tmp_path, **QUICK | {"method": made_by})
    path = tmp_path / "checkpoint.safetensors"
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert_refused_with_nothing_changed(tmp_path)


def test_a_checkpoint_with_a_field_missing_or_retyped_is_refused(tmp_path):
    train(ENV, tmp_path, **QUICK)
    path = tmp_path / "checkpoint.safetensors"
    arrays = safetensors.numpy.load(path.read_bytes())
    with safetensors.safe_open(path, "numpy") as file:
        text = file.metadata()["run"]
    places = [(name,) for name in json.loads(text)]
    places += [("recipe", name) for name in ("env", "env_kwargs", "method", "seed", "steps")]
    places += [("best", name) for name in ("features", "action_mode", "width", "normalisation")]
    places += [("history", 0, name) for name in ("steps", "seconds", "over_hdf", "low")]
    for *parents, last in places:
        for value in "missing", [[]], {"a": []}:
            fields = place = json.loads(text)
            for parent in parents:
                place = place[parent]
            place[last] = value
            if value == "missing":
                del place[last]
            path.write_bytes(safetensors.numpy.save(arrays, {"run": json.dumps(fields)}))
            assert_refused_with_nothing_changed(tmp_path)


@pytest.mark.parametrize("name", ["progress.csv", "learning-curve.png", "agent.json"])
def test_a_users_own_file_is_never_replaced(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        train(ENV, tmp_path, **QUICK)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_resuming_clears_a_killed_runs_scratch_and_nothing_else(tmp_path, monkeypatch):
    (tmp_path / ".notes").write_text("mine")
    train(ENV, tmp_path, **QUICK)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # as a kill, it tidies nothing
        patch.setattr(Path, "replace", lambda *_: sys.exit())
        patch.setattr(Path, "unlink", lambda *_, **__: None)
        train(None, tmp_path, resume=True, steps=500)
    assert [path.name.endswith(NAME) for path in tmp_path.glob(".*")].count(True) == 1
    train(None, tmp_path, resume=True, steps=500)
    assert [path.name for path in tmp_path.glob(".*")] == [".notes"]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_full_disk_is_named_and_the_run_resumes(tmp_path, monkeypatch):
    write = RecordWriter.write

    def fill_up(writer, data):
        if b"train/" in data:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(writer, data)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(RecordWriter, "write", fill_up)
        train(ENV, tmp_path, progress=False, **QUICK)
    assert train(None, tmp_path, resume=True).training["steps"] >= 50


def test_training_goes_on_while_its_table_is_locked(tmp_path, monkeypatch):
    replace = Path.replace

    def locked(path, target):
        if target.name == "progress.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.warns(UserWarning, match="progress.csv: Access is denied; close it"):
        train(ENV, tmp_path, **QUICK)
    assert load_policy(tmp_path).training["steps"] >= 50


def test_ctrl_c_stops_a_run_even_if_a_library_swallows_it(tmp_path, monkeypatch):
    iterate = EvolutionLearner.iterate

    def deaf(learner):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return iterate(learner)

    monkeypatch.setattr(EvolutionLearner, "iterate", deaf)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have unset it
    try:
        with pytest.raises(KeyboardInterrupt):
            train(ENV, tmp_path, **QUICK)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert load_policy(tmp_path).training["steps"] == 0
