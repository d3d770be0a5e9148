"""What a run shows of itself: CSV and TensorBoard logs, its learning curve, and its result."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from reconf_agents.training.checkpoint import History
from reconf_agents.training.curves import draw_curves
from reconf_baselines.evaluation.markup import csv_table
from reconf_gym import InputError
from reconf_gym.io import write_text

TABLE, CHART = "progress.csv", "learning-curve.png"


@contextlib.contextmanager
def tensorboard(folder: Path, steps: int) -> Iterator[Callable[[str, int, dict[str, Any]], None]]:
    """Yield `add(group, step, figures)`. What a killed run logged after `steps` is dropped."""
    from torch.utils.tensorboard import SummaryWriter

    def add(group: str, step: int, figures: dict[str, Any]) -> None:
        with writing():
            for name, value in figures.items():
                if value is not None:
                    writer.add_scalar(f"{group}/{name}", value, step)

    @contextlib.contextmanager
    def writing() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from error

    path = folder / "tensorboard"
    with writing():
        writer = SummaryWriter(path, purge_step=steps + 1, flush_secs=10)
    try:
        yield add
    finally:
        with writing():
            writer.close()


def write_history(folder: Path, history: History) -> None:
    """A file that is locked, as one open in Excel is, waits for the next evaluation."""
    for write in _write_table, _write_chart:
        try:
            write(folder, history)
        except InputError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
            warnings.warn(f"{error}; close it, and it will be brought up to date", stacklevel=2)


def _write_table(folder: Path, history: History) -> None:
    names = list(dict.fromkeys(name for row in history for name in row))
    rows = ([row.get(name) for name in names] for row in history)
    write_text(folder / TABLE, csv_table(names, rows))


def _write_chart(folder: Path, history: History) -> None:
    draw_curves({"agent": [history]}, folder / CHART)


def ratio_text(ratio: float | None, low: float | None = None, high: float | None = None) -> str:
    if ratio is None:
        return "leaves episodes unfinished"
    return f"{ratio:.3f}" + ("" if low is None else f" (95% interval {low:.3f} to {high:.3f})")


def result_text(training: dict[str, Any]) -> str:
    result = training["result"]
    count = f"{result['episodes']:,} episode" + "s" * (result["episodes"] != 1)
    played = (
        "held out from training and validation"
        if result["unseen"]
        else "whose jobs training also saw"
    )
    kept = f"from step {training['best_at']:,} of {training['steps']:,}"
    return (
        f"The best of the suite's rules, tuned or not, was {' and '.join(result['rules'])}.\n"
        f"Cost over that rule's, on {count} {played}:\n"
        f"  the start: {ratio_text(**result['start'])}\n"
        f"  the agent: {ratio_text(**result['agent'])}, "
        + (kept if training["best_at"] else "which is the start, as nothing validated better")
    )
