"""The training loop."""

import contextlib
import importlib
import math
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from reconf_agents.agent import Agent, load_policy
from reconf_agents.storage import DESCRIPTION
from reconf_agents.training import checkpoint
from reconf_agents.training.checkpoint import Checkpoint
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.seeds import TRAINING
from reconf_agents.training.validation import Validation
from reconf_gym.errors import InputError
from reconf_gym.io import PathLike, plain_data, progress_bar, require_writable_folder, versions
from reconf_gym.toolkit import Scenario

_LEARNERS = {
    "ppo": ("ppo", "PPOLearner"),
    "td": ("td", "TDLearner"),
    "es": ("evolution", "EvolutionLearner"),
    "gate": ("gate", "GateLearner"),
}
_EVALUATIONS = 10
_SECONDS_BETWEEN_CHECKPOINTS = 10


class Learner(Protocol):
    libraries: ClassVar[tuple[str, ...]]

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None: ...
    @property
    def steps(self) -> int: ...
    def iterate(self) -> dict[str, float]: ...
    def agent(self) -> Agent: ...
    def state(self) -> dict[str, np.ndarray]: ...
    def restore(self, state: dict[str, np.ndarray]) -> None: ...


def train(
    env: str | None,
    out: PathLike,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Agent:
    """Train an agent on an env id. It is returned, and kept in `out` with its logs.

    Args:
        env: An env id. None for the default, for a `mix`, or to resume.
        out: A folder that holds no run yet.
        env_kwargs: Keywords of `gym.make`.
        resume: Continue from the checkpoint in `out`, with the settings it had; only `steps` may
            change. Env keywords that are objects rather than plain data must be passed again.
        progress: Whether to show a progress bar.
        **settings: As for `reconf-gym train`: `method` ("ppo", "td", "es" or "gate"),
            `action_mode`, `steps`, `seed`, `envs`, `width`, `rounds`, `learning_rate`,
            `eval_episodes`, `mix`, `features` and `start`; and the method's own, such as `gamma`
            or `teacher`.

    Examples:
        >>> quick = {"method": "es", "steps": 100, "envs": 4, "eval_episodes": 1}
        >>> train("Reconf/Simple-v0", "my-run", env_kwargs={"horizon": 10}, **quick)
        Agent(matching mode, width 16, 1 rounds)
    """
    folder = Path(out)
    require_writable_folder(folder)
    given = {"env": env, "env_kwargs": env_kwargs and dict(env_kwargs), **settings}
    given = {name: value for name, value in given.items() if value is not None}
    if not resume and any((folder / name).exists() for name in (checkpoint.NAME, DESCRIPTION)):
        raise InputError(
            f"{folder} already holds a run; use another folder, or continue it with --resume "
            "(in Python, resume=True)"
        )
    stored = Checkpoint.load(folder) if resume else None
    recipe = Recipe.resumed(stored.recipe, given) if stored else Recipe.create(**given)
    scenario = recipe.scenario()
    splits = [keywords.get("split") for keywords in (recipe.env_kwargs, *(recipe.mix or ()))]
    if scenario.workload.trace_part and "train" not in splits:
        warnings.warn(
            "this run trains on the jobs that a benchmark of the trace would play; to keep some "
            "unseen, train with split=train and benchmark with split=test",
            stacklevel=2,
        )
    learner_class = _learner_class(recipe.method)
    with _one_torch_thread() if "torch" in learner_class.libraries else contextlib.nullcontext():
        run = _Run(recipe, learner_class, scenario, folder)
        if stored:
            run.restore(stored)
        return run.finish(progress)


def _learner_class(method: str) -> type[Learner]:
    """Import only the one asked for: evolution strategies need no torch."""
    module, name = _LEARNERS[method]
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)


@contextlib.contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Each number of threads rounds sums differently, and so would give a seed another run."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextlib.contextmanager
def _ctrl_c_kept() -> Iterator[None]:
    """Compiled code can swallow a KeyboardInterrupt raised in a call back to Python. If so, raise
    it again at the end of the block."""
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


class _Run:
    def __init__(
        self, recipe: Recipe, learner_class: type[Learner], scenario: Scenario, folder: Path
    ) -> None:
        self._recipe, self._folder = recipe, folder
        self._began, self._trace_part = time.monotonic(), scenario.workload.trace_part
        self._traffic = plain_data(scenario.draw(np.random.default_rng(TRAINING.start)).instance)
        self._history: list[dict[str, Any]] = []
        self._resumed_at: list[int] = []
        self._learner = learner_class(recipe, scenario)
        episodes = 1 if scenario.workload.always_the_same else recipe.eval_episodes
        self._is_version_1 = recipe.fits_version_1 and recipe.features_for(scenario).are_absolute
        self._validation = Validation(recipe, episodes, scenario.workload.endless)

    def restore(self, stored: Checkpoint) -> None:
        if stored.traffic != self._traffic:
            raise InputError("the run to resume had other traffic: its workload or trace changed")
        try:
            _require_same_shapes(stored.learner, self._learner.state())
            self._learner.restore(stored.learner)
            self._history = stored.history
            self._began -= stored.history[-1]["seconds"]
        except (KeyError, IndexError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{self._folder}: damaged checkpoint ({error!r})") from error
        if stored.digest is None:
            self._require_the_saved_agent()
        steps, self._resumed_at = self._learner.steps, stored.resumed_at
        if steps < self._recipe.steps:
            self._resumed_at.append(steps)
            return
        finished = f"the run already has {steps:,} steps; ask for more to extend it"
        if self._recipe.steps != stored.recipe["steps"]:  # saving would record a false command
            raise InputError(finished)
        warnings.warn(finished, stacklevel=3)

    def _require_the_saved_agent(self) -> None:
        """A checkpoint with no digest can still be compared with the agent saved beside it."""
        try:
            saved = load_policy(self._folder / DESCRIPTION)
        except InputError:
            return
        restored = self._learner.agent()
        is_same = np.array_equal(saved._flat, restored._flat)
        if saved.training.get("steps") == self._learner.steps and not is_same:
            raise InputError(
                f"{self._folder}: damaged checkpoint (it differs from the saved agent)"
            )

    def finish(self, progress: bool) -> Agent:
        from reconf_agents.training import logs

        learner, total = self._learner, self._recipe.steps
        metrics: dict[str, float] = {}
        saved_at = -math.inf
        with (
            contextlib.closing(logs.TensorBoardLog(self._folder, learner.steps)) as board,
            progress_bar("train", total, progress) as update,
        ):
            while True:
                done, evaluated = learner.steps >= total, self._evaluation_is_due()
                if evaluated:
                    figures = _finite(self._validation.figures(learner.agent()))
                    board.add("validation", learner.steps, figures)
                    clock = {"steps": learner.steps, "seconds": time.monotonic() - self._began}
                    self._history.append(clock | figures | _finite(metrics))
                if done or evaluated or time.monotonic() > saved_at + _SECONDS_BETWEEN_CHECKPOINTS:
                    agent, saved_at = self._save(), time.monotonic()
                if done or evaluated:
                    logs.write_history(self._folder, self._history)
                if done:
                    return agent
                update(learner.steps, logs.describe_row(self._history[-1]))
                with _ctrl_c_kept():
                    metrics = learner.iterate()
                board.add("train", learner.steps, _finite(metrics))

    def _evaluation_is_due(self) -> bool:
        if not self._history:
            return True
        last, now = (
            min(steps * _EVALUATIONS // self._recipe.steps, _EVALUATIONS)
            for steps in (self._history[-1]["steps"], self._learner.steps)
        )
        return now > last

    def _save(self) -> Agent:
        recipe, state = self._recipe.plain(), self._learner.state()
        stored = Checkpoint(recipe, self._traffic, self._history, self._resumed_at, state)
        stored.save(self._folder, 1 if self._is_version_1 else checkpoint.FORMAT_VERSION)
        agent = self._learner.agent()
        agent.training = {
            "command": self._recipe.command(),
            "steps": self._learner.steps,
            "resumed_at": self._resumed_at,
            "trace_part": self._trace_part,
            "versions": versions(*self._learner.libraries),
        }
        agent.save(self._folder)
        return agent


def _require_same_shapes(stored: dict[str, np.ndarray], fresh: dict[str, np.ndarray]) -> None:
    for name, array in fresh.items():
        if (stored[name].shape, stored[name].dtype) != (array.shape, array.dtype):
            raise ValueError(f"{name} is not {array.dtype} of shape {array.shape}")


def _finite(figures: dict[str, float]) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}
