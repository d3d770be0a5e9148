"""Learning curves, of one run or of several."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike as OSPath
from pathlib import Path

import numpy as np

from reconf_agents.training import checkpoint
from reconf_agents.training.checkpoint import History
from reconf_gym import InputError
from reconf_gym.io import PathLike

_GRID_POINTS = 101
_BOUNDS = {"over_rule": ("over_rule_low", "over_rule_high"), "over_hdf": ("low", "high")}


def plot_learning_curves(runs: Mapping[str, PathLike | Sequence[PathLike]], path: PathLike) -> None:
    """Draw several runs' validation costs against their steps, in one picture.

    Several runs under one name are seeds of a method. They are interpolated on a common grid of
    steps, and drawn as their mean with its 95% interval. A lone run's band is over its episodes.

    Args:
        runs: By name: a run's folder, the folder of a run with `seeds`, or a list of folders.
        path: A .png, .pdf or .svg file.

    Examples:
        >>> from reconf_agents import train
        >>> quick = {"steps": 100, "eval_episodes": 2, "progress": False}
        >>> agents = train("Reconf/Simple-v0", "two", seeds=2, env_kwargs={"horizon": 9}, **quick)
        >>> plot_learning_curves({"both": "two", "the first": "two/0"}, "curves.png")
    """
    if not isinstance(runs, Mapping) or not runs:
        raise InputError("runs must be a dict from names to the folders of runs")
    histories = {}
    for name, given in runs.items():
        folders = [given] if isinstance(given, str | OSPath) else given
        found = [run for folder in folders for run in run_folders(Path(folder))]
        if not found or not all(run_folders(Path(folder)) for folder in folders):
            raise InputError(f"{name}: no run in {given}")
        histories[str(name)] = [checkpoint.read_history(run) for run in found]
    draw_curves(histories, path)


def run_folders(folder: Path) -> list[Path]:
    """Return the folder if it holds a run, and otherwise those of its seeds."""
    if (folder / checkpoint.NAME).is_file():
        return [folder]
    seeds = [path.parent for path in folder.glob(f"*/{checkpoint.NAME}")]
    return sorted((path for path in seeds if path.name.isdecimal()), key=lambda x: int(x.name))


def draw_curves(histories: Mapping[str, list[History]], path: PathLike) -> None:
    from reconf_gym.plots import line_style, new_chart, save_figure

    rows = [row for seeds in histories.values() for history in seeds for row in history]
    column = "over_rule" if all("over_rule" in row for row in rows) else "over_hdf"
    figure, (axes,) = new_chart()
    for index, (name, seeds) in enumerate(histories.items()):
        steps, mean, low, high = curve(seeds, column)
        style = line_style(index, name if len(seeds) == 1 else f"{name} ({len(seeds)} seeds)")
        axes.plot(steps, mean, marker="o" if len(seeds) == 1 else None, markersize=3, **style)
        axes.fill_between(steps, low, high, color=style["color"], alpha=0.2, lw=0)
    axes.axhline(1, color="grey", linestyle="--")
    reference = "the best rule" if column == "over_rule" else "HDF"
    axes.set(xlabel="steps", ylabel=f"cost over {reference}, on validation episodes")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)


def curve(seeds: list[History], column: str) -> tuple[np.ndarray, ...]:
    """Return steps, the mean at each, and its bounds. No run is carried past its last step."""
    from scipy.special import stdtrit

    def values(history: History, name: str) -> np.ndarray:
        return np.array([row[name] for row in history], float)

    if len(seeds) == 1:
        return tuple(values(seeds[0], name) for name in ("steps", column, *_BOUNDS[column]))
    grid = np.linspace(0, min(history[-1]["steps"] for history in seeds), _GRID_POINTS)
    each = np.array([np.interp(grid, values(x, "steps"), values(x, column)) for x in seeds])
    mean, error = each.mean(axis=0), each.std(axis=0, ddof=1) / math.sqrt(len(seeds))
    margin = stdtrit(len(seeds) - 1, 0.975) * error
    return grid, mean, mean - margin, mean + margin
