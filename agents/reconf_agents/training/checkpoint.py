"""A run's checkpoint: one safetensors file, with its settings and history as JSON metadata."""

import contextlib
import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy

from reconf_agents import storage
from reconf_agents.storage import Stored, under
from reconf_agents.training.upgrade import upgraded
from reconf_gym.errors import InputError, of_type, real_number, whole_number
from reconf_gym.io import document_text, opened_document, written_whole

FORMAT_VERSION = 3
NAME = "checkpoint.safetensors"
_MOST_STEPS = 2**62
_AGENTS = "start", "best"

Arrays = dict[str, np.ndarray]
History = list[dict[str, Any]]  # a row for each evaluation; None where a figure is not finite


class Checkpoint(NamedTuple):
    recipe: dict[str, Any]
    traffic: list[Any]  # describes each scenario, to tell when a workload or a trace has changed
    history: History
    resumed_at: list[int]  # steps
    steps: int
    start: Stored
    best: Stored
    best_at: int  # steps
    learner: Arrays  # empty if the learner is to begin again from `start`

    def save(self, folder: Path) -> None:
        fields = self._asdict()
        arrays = {f"learner/{name}": array for name, array in fields.pop("learner").items()}
        for role in _AGENTS:
            arrays |= {f"{role}/{name}": array for name, array in fields[role].weights.items()}
            fields[role] = storage.described(fields[role])
        text = document_text("checkpoint", FORMAT_VERSION, fields | {"digest": _digest(arrays)})
        with written_whole(folder / NAME) as scratch:
            scratch.write_bytes(safetensors.numpy.save(arrays, {"run": text}))

    @classmethod
    def load(cls, folder: Path, given: Mapping[str, Any]) -> "Checkpoint":
        """`given` holds the settings that were given again, such as a workload."""
        with _opened(folder) as (fields, arrays):
            recipe = of_type("recipe", fields["recipe"], dict)
            for name, kind in {"env": str, "env_kwargs": dict, "method": str, "steps": int}.items():
                of_type(name, recipe[name], kind)
            whole_number("seed", recipe["seed"], 0, _MOST_STEPS)
            if fields["version"] < FORMAT_VERSION:
                fields, arrays = upgraded(fields, arrays, folder, given)

            def count(name: str, value: Any) -> int:
                return whole_number(name, value, 0, _MOST_STEPS)

            start, best = (storage.rebuilt(fields[x], under(f"{x}/", arrays)) for x in _AGENTS)
            return cls(
                fields["recipe"],
                of_type("traffic", fields["traffic"], list),
                _checked_history(fields["history"]),
                [count("resumed_at", x) for x in of_type("resumed_at", fields["resumed_at"], list)],
                count("steps", fields["steps"]),
                start,
                best,
                count("best_at", fields["best_at"]),
                under("learner/", arrays),
            )


def read_history(folder: Path) -> History:
    with _opened(folder) as (fields, _):
        return _checked_history(fields["history"])


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[tuple[dict[str, Any], Arrays]]:
    path = folder / NAME
    try:
        with safetensors.safe_open(path, "numpy") as file:
            run = (file.metadata() or {}).get("run", "")
            arrays = {name: file.get_tensor(name) for name in list(file.keys())}
    except (safetensors.SafetensorError, OSError, TypeError) as error:
        raise InputError(f"{path}: damaged checkpoint ({error})") from error
    with opened_document(path, run.encode(), "checkpoint", FORMAT_VERSION) as fields:
        has_digest = "digest" in fields or fields["version"] > 1
        if has_digest and fields["digest"] != _digest(arrays):
            raise InputError("damaged checkpoint: its arrays do not match their digest")
        yield fields, arrays


def _checked_history(history: Any) -> History:
    if not of_type("history", history, list):
        raise InputError("its history is empty")
    for row in history:
        of_type("a row of the history", row, dict)
        whole_number("steps", row["steps"], 0, _MOST_STEPS)
        real_number("seconds", row["seconds"], 0, 1e15)
        for name in ("over_hdf", "low", "high", *row):
            if row[name] is not None:
                real_number(name, row[name], -sys.float_info.max, sys.float_info.max)
    return history


def _digest(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + arrays[name].tobytes())
    return digest.hexdigest()
