"""What a run shows of itself: CSV and TensorBoard logs, and the learning curve."""

import contextlib
import math
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reconf_agents.training.checkpoint import Checkpoint
from reconf_gym import InputError
from reconf_gym.io import csv_table, write_text
from reconf_gym.plots import line_style, new_chart, save_figure

History = list[dict[str, Any]]  # a row for each evaluation; None where a figure is not finite


class TensorBoardLog:
    """Writes TensorBoard's records on this thread, so that a full disk is one plain error."""

    def __init__(self, folder: Path, first_step: int) -> None:
        from tensorboard.compat.proto import event_pb2, summary_pb2
        from tensorboard.summary.writer.record_writer import RecordWriter

        self._event, self._summary = event_pb2.Event, summary_pb2.Summary
        name = f"events.out.tfevents.{int(time.time()):010d}.{time.time_ns()}.{os.getpid()}"
        self._path = folder / "tensorboard" / name
        with self._writing():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._writer = RecordWriter(self._path.open("wb", buffering=0))
        self._add(file_version="brain.Event:2")
        # Makes TensorBoard drop what a killed run logged after its last checkpoint.
        restart = event_pb2.SessionLog(status=event_pb2.SessionLog.START)
        self._add(step=first_step + 1, session_log=restart)

    def add(self, group: str, step: int, figures: dict[str, Any]) -> None:
        values = [
            self._summary.Value(tag=f"{group}/{name}", simple_value=value)
            for name, value in figures.items()
            if value is not None
        ]
        self._add(step=step, summary=self._summary(value=values))

    def close(self) -> None:
        self._writer.close()

    def _add(self, **fields: Any) -> None:
        with self._writing():
            self._writer.write(self._event(wall_time=time.time(), **fields).SerializeToString())

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror or error}") from error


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
    write_text(folder / "progress.csv", csv_table(names, rows))


def _write_chart(folder: Path, history: History) -> None:
    def column(name: str) -> list[float]:
        return [math.nan if row[name] is None else row[name] for row in history]

    figure, (axes,) = new_chart()
    agent, steps = line_style(2, "agent"), column("steps")
    axes.plot(steps, column("over_hdf"), marker="o", markersize=3, **agent)
    axes.fill_between(steps, column("low"), column("high"), color=agent["color"], alpha=0.2, lw=0)
    axes.axhline(1, **line_style(0, "HDF", linestyle="--"))
    axes.axhline(history[0]["pressure_over_hdf"], **line_style(1, "Pressure", linestyle="--"))
    axes.set(xlabel="env steps", ylabel="cost over HDF, on validation episodes")
    untrained, *trained = column("over_hdf")
    top = 1.05 * max([1, *filter(math.isfinite, trained)])
    if trained and untrained > top:  # it would squeeze the differences that matter
        lowest = min(filter(math.isfinite, [history[0]["pressure_over_hdf"], *column("low"), 1]))
        axes.set_ylim(0.97 * lowest, top)
        axes.set_title(f"at the start: {untrained:.2f}", loc="left", fontsize="small")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, folder / "learning-curve.png")


def describe_row(row: dict[str, Any]) -> str:
    if row["over_hdf"] is None:
        return "leaves episodes unfinished"
    return f"{row['over_hdf']:.3f} of HDF, {row['over_pressure']:.3f} of Pressure"


def summary(folder: Path) -> str:
    stored = Checkpoint.load(folder)
    (first, *_, last), start = stored.history, stored.recipe.get("start", "untrained")
    text = (
        f"Cost on validation episodes\n{start}: {describe_row(first)}\n"
        f"after {last['steps']:,} steps ({last['seconds']:.0f} s): {describe_row(last)}"
    )
    if taught := [row["taught"] for row in stored.history if "taught" in row]:
        text += f"\nThe teacher decided about {sum(taught) / len(taught):.0%} of the states."
    return text
