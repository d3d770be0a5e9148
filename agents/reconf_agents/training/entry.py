"""`train`: the runs that a call asks for, new or resumed, one for each seed."""

import contextlib
import copy
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, overload

from reconf_agents import storage
from reconf_agents.agent import Agent
from reconf_agents.training import checkpoint, curves, logs, pacing
from reconf_agents.training.checkpoint import Checkpoint
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.run import Callback, Means, Run
from reconf_agents.training.sources import env_and_keywords
from reconf_agents.training.validation import Validation
from reconf_baselines.evaluation.workers import open_executor
from reconf_gym.errors import InputError, whole_number
from reconf_gym.io import Output, PathLike, as_typed, plain_data
from reconf_gym.jit.threads import available_cores

_FILES = checkpoint.NAME, storage.DESCRIPTION, logs.TABLE, logs.CHART, storage.WEIGHTS_NAME
_PROOF = b"reconf-gym checkpoint"
_MOST_SEEDS = 1000
_MOST_THREADS = 4  # more would wait for Python's lock


@overload
def train(env: Any, out: PathLike, *, seeds: None = None, **settings: Any) -> Agent: ...
@overload
def train(env: Any, out: PathLike, *, seeds: int, **settings: Any) -> list[Agent]: ...


def train(
    env: Any,
    out: PathLike,
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    network: Any = None,
    device: str = "cpu",
    executor: Executor | None = None,
    callback: Callback | None = None,
    resume: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Agent | list[Agent]:
    """Train an agent from a rule, and return the best by validation. `out` keeps it and its logs.

    Args:
        env: An env, its id or a function that makes it; a trace, as a file or an `Instance`; or a
            workload. None for General-v0, for a `mix`, or to resume.
        out: A folder that holds no run yet.
        env_kwargs: Keywords of `gym.make`, or of the function.
        seeds: Train so many agents, into `out/0`, `out/1` and so on, and return a list of them.
        network: A torch module's class, to train in place of our network.
        device: Where torch trains, for a `network` and for the methods "td" and "ppo".
        executor: Where to work, such as Dask's `client.get_executor()`. Every core unless given.
        callback: Called with each evaluation's row of `progress.csv`, and the run's `seed`.
        resume: Continue from the checkpoint in `out`, with the settings it had; only `steps` may
            change. A network, and any other object, must be given again.
        progress: Show a bar, and print the result.
        **settings: As for `reconf-gym train`: `steps`, `seed`, `mix`, `start`, `eval_episodes`,
            `action_mode`, `width`, `rounds`, `method` ("es", "td" or "ppo"), and the method's own.

    Examples:
        >>> quick = {"steps": 100, "eval_episodes": 2, "progress": False}
        >>> agent = train("Reconf/Simple-v0", "my-run", env_kwargs={"horizon": 10}, **quick)
        >>> agent.training["finished"]
        True
    """
    given, out = _given(env, env_kwargs, network, settings), Path(out)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    begun = curves.run_folders(out)
    if begun and not resume:
        raise InputError(
            f"{out} already holds a run; use another folder, or continue it with "
            + as_typed(resume=True)
        )
    if resume and not begun:
        raise InputError(f"nothing to resume: {out} has no {checkpoint.NAME}")
    if resume and (begun == [out]) != (seeds is None):
        if seeds is None:
            again = as_typed(seeds=len(begun))
            raise InputError(f"{out} holds several seeds; give their number again, such as {again}")
        raise InputError(f"{out} holds a run of one seed; resume it without seeds")
    if seeds is not None and resume:
        given.setdefault("seed", int(begun[0].name))
    stored = Checkpoint.load(begun[0], given) if resume else None
    recipe = Recipe.resumed(stored.recipe, given) if stored else Recipe.new(given)
    folders = {recipe.seed: out}
    if seeds is not None:
        count = whole_number("seeds", seeds, 1, _MOST_SEEDS)
        folders = {seed: out / str(seed) for seed in range(recipe.seed, recipe.seed + count)}
        Output(out, logs.CHART, proof=(f"{recipe.seed}/{checkpoint.NAME}", _PROOF))
    for folder in folders.values():
        Output(folder, *_FILES, proof=(checkpoint.NAME, _PROOF))

    agents, validation = [], Validation(recipe)
    if progress:
        print("finding the best rule; the first time, this also compiles", file=sys.stderr)

    def runs(means: Means) -> Iterator[Run]:
        for seed, folder in folders.items():
            again = given | {"seed": seed}
            stored = Checkpoint.load(folder, again) if folder in begun else None
            own = Recipe.resumed(stored.recipe, again) if stored else copy.copy(recipe)
            own.seed = seed
            yield Run(own, folder, means, stored, validation)

    def ended(run: Run) -> None:
        agents.append(run.best)
        if progress:
            heading = "" if seeds is None else f"Seed {run.best.training['seed']}. "
            print(heading + logs.result_text(run.best.training))

    if recipe.method == "es":
        wants_processes = available_cores() > _MOST_THREADS
    else:
        wants_processes = str(device) == "cpu" and min(len(folders), available_cores()) > 1
    with contextlib.ExitStack() as stack:
        if wants_processes and executor is None:
            executor = stack.enter_context(open_executor())
        waiting = runs(Means(network, device, executor, callback))
        if executor is None or recipe.method == "es":  # which shares out each run's own work
            pacing.one_by_one(waiting, progress, ended)
        else:
            pacing.side_by_side(waiting, progress, ended, executor)
    if seeds is None:
        return agents[0]
    curves.plot_learning_curves({"agent": list(folders.values())}, out / logs.CHART)
    return agents


def _given(env: Any, env_kwargs: Any, network: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that were given, as a `Recipe` takes them."""
    given = {name: value for name, value in settings.items() if value is not None}
    if not isinstance(env_kwargs or {}, Mapping):
        raise InputError(f"env_kwargs must be a dict, not {type(env_kwargs).__name__}")
    keywords = dict(env_kwargs or {})
    if env is not None:
        given["env"], keywords = env_and_keywords(env, keywords)
    mode = keywords.pop("action_mode", None)
    if mode and given.setdefault("action_mode", mode) != mode:
        raise InputError(f"action_mode is both {mode} and {given['action_mode']}")
    if network is not None:
        given["network"] = plain_data(network if hasattr(network, "__name__") else type(network))
    return given | {"env_kwargs": keywords}
