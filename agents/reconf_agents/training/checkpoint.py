"""A run's checkpoint: one safetensors file, with its settings and history as JSON metadata."""

import hashlib
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy

from reconf_gym.errors import InputError, of_type, real_number, whole_number
from reconf_gym.io import document_text, opened_document, written_whole

FORMAT_VERSION = 2  # version 1 holds only runs with absolute features and the first settings
NAME = "checkpoint.safetensors"
_MOST_STEPS = 2**62
_FIGURES = ("over_hdf", "low", "high", "over_pressure", "pressure_over_hdf")


class Checkpoint(NamedTuple):
    recipe: dict[str, Any]
    traffic: str  # names a sample episode, to tell when a workload or a trace has changed
    history: list[dict[str, Any]]
    resumed_at: list[int]  # steps
    learner: dict[str, np.ndarray]
    digest: str | None = None  # of `learner`, if the file had one

    def save(self, folder: Path, version: int) -> None:
        fields = self._asdict() | {"digest": _digest(self.learner)}
        del fields["learner"]
        metadata = {"run": document_text("checkpoint", version, fields)}
        with written_whole(folder / NAME) as scratch:
            scratch.write_bytes(safetensors.numpy.save(self.learner, metadata))

    @classmethod
    def load(cls, folder: Path) -> "Checkpoint":
        path = folder / NAME
        if not path.is_file():
            raise InputError(f"nothing to resume: {folder} has no {NAME}")
        try:
            with safetensors.safe_open(path, "numpy") as file:
                run = (file.metadata() or {}).get("run", "")
                learner = {name: file.get_tensor(name) for name in list(file.keys())}
        except (safetensors.SafetensorError, OSError, TypeError) as error:
            raise InputError(f"{path}: damaged checkpoint ({error})") from error
        with opened_document(path, run.encode(), "checkpoint", FORMAT_VERSION) as fields:
            if fields.get("digest", digest := _digest(learner)) != digest:
                raise InputError("damaged checkpoint: its arrays do not match their digest")
            if not all(np.isfinite(array).all() for array in learner.values()):
                raise InputError("damaged checkpoint: it holds a number that is not finite")
            recipe = of_type("recipe", fields["recipe"], dict)
            of_type("env_kwargs", recipe["env_kwargs"], dict)
            of_type("env", recipe["env"], str)
            whole_number("steps", recipe["steps"], 1, _MOST_STEPS)
            resumed_at = of_type("resumed_at", fields["resumed_at"], list)
            return cls(
                recipe,
                of_type("traffic", fields["traffic"], str),
                _checked_history(of_type("history", fields["history"], list)),
                [whole_number("resumed_at", steps, 0, _MOST_STEPS) for steps in resumed_at],
                learner,
                fields.get("digest"),
            )


def _checked_history(history: list[Any]) -> list[dict[str, Any]]:
    if not history:
        raise InputError("its history is empty")
    for row in history:
        of_type("a row of the history", row, dict)
        whole_number("steps", row["steps"], 0, _MOST_STEPS)
        real_number("seconds", row["seconds"], 0, 1e15)
        for name in (*_FIGURES, *row):
            if row[name] is not None:
                real_number(name, row[name], -sys.float_info.max, sys.float_info.max)
    return history


def _digest(arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + arrays[name].tobytes())
    return digest.hexdigest()
