"""Recorded schedules side by side, as a GIF."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.ticker import EngFormatter, MaxNLocator
from PIL import Image

from reconf_gym.errors import InputError, one_of, real_number, whole_number
from reconf_gym.io.files import PathLike, written_whole
from reconf_gym.io.progress import progress_bar
from reconf_gym.model.objectives import OBJECTIVE_NAMES, OBJECTIVES
from reconf_gym.model.speed import first_round
from reconf_gym.plots import colours, key
from reconf_gym.plots.charts import COLOURS, lettered
from reconf_gym.plots.marks import Marks
from reconf_gym.plots.playback import Playback, Schedules, playbacks, rounds_within, shown_span
from reconf_gym.plots.ring import Ring
from reconf_gym.plots.scene import number, slots
from reconf_gym.plots.sheet import INK, SOFT_INK, Sheet

# The palette's orange is too near to the colour of demand.
PANEL_COLOURS = (COLOURS[0], COLOURS[2], "#8E44AD", "#B0243B")

_MOST_FRAMES = 2000  # Pillow holds them all in memory
_PANEL_WIDTH, _NARROWEST, _HEIGHT = 440, 640, 640
_LAST_FRAME_MS = 3000


@dataclass(frozen=True)
class Moment:
    """One schedule in one frame."""

    marks: Marks
    backlog: str
    cost: float


def save_animation(
    schedules: Schedules,
    path: PathLike,
    *,
    objective: str = "flow",
    start: float | None = None,
    stop: float | None = None,
    max_frames: int = 200,
    fps: float = 4,
    progress: bool = False,
) -> None:
    """Write a GIF of up to four recorded schedules, given by name, each with its running cost.

    A frame shows a round from time `start` to `stop`, and a last one shows the outcome. Rounds
    with no job alive are skipped. If more than `max_frames` remain, evenly spaced ones are shown,
    and each frame says so.

    Args:
        schedules: One recorded schedule, or a dict of up to four by name.
        path: The .gif to write.
        objective: Which cost to show.
        start: The first time to show, in slots.
        stop: The last time to show, in slots.
        max_frames: The most frames, from 2 to 2,000.
        fps: Frames in a second.
        progress: Whether to show a progress bar.

    Examples:
        >>> from reconf_gym import Instance, Schedule
        >>> one_job = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
        >>> save_animation(Schedule.from_links(one_job, [(0, 2, 0, 1)]), "one-job.gif")
    """
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"an animation's file name must end in .gif: {path}")
    one_of("objective", objective, OBJECTIVES)
    max_frames = whole_number("max_frames", max_frames, 2, _MOST_FRAMES)
    frame_ms = 10 * round(100 / real_number("fps", fps, 0.1, 50))  # a GIF counts in hundredths
    runs = playbacks(schedules)
    times, rounds = frame_times(runs, shown_span(runs, start, stop), max_frames)
    if rounds == 0:
        raise InputError("no job is alive between start and stop")
    note = f"showing {len(times) - 1:,} of {rounds:,} rounds" if rounds >= len(times) else ""
    with written_whole(path) as scratch, progress_bar("Drawing", 2 * len(times), progress) as done:
        moments = []
        for time in times:
            moments.append([moment_at(run, time, objective) for run in runs])
            done(len(moments))
        palette, images = _palette(runs), []
        for pixels in _frames(runs, times, moments, OBJECTIVE_NAMES[objective], note):
            images.append(
                Image.fromarray(pixels).quantize(palette=palette, dither=Image.Dither.NONE)
            )
            done(len(times) + len(images))
        durations = [frame_ms] * (len(images) - 1) + [max(frame_ms, _LAST_FRAME_MS)]
        images[0].save(scratch, save_all=True, append_images=images[1:], duration=durations, loop=0)


def frame_times(
    runs: Sequence[Playback], span: tuple[Fraction, Fraction], most: int
) -> tuple[list[Fraction], int]:
    """Return each frame's time, and how many rounds of the fastest schedule have a job alive."""
    speed = max(run.speed for run in runs)
    first, stop = rounds_within(span, speed)
    starts = np.concatenate([first_round(run.involved, speed / run.speed) for run in runs])
    ends = np.concatenate([first_round(run.leaves, speed / run.speed) for run in runs])
    order = starts.argsort()
    starts = starts[order].clip(first, stop)
    ends = np.maximum.accumulate(ends[order]).clip(first, stop)
    busy = (ends - np.maximum(starts, np.append(first, ends[:-1]))).cumsum()  # up to each end
    rounds = int(busy[-1])
    count = min(rounds, most - 1)
    picks = np.array([frame * rounds // count for frame in range(count)], np.int64)
    stretch = busy.searchsorted(picks, "right")
    shown = ends[stretch] - (busy[stretch] - picks)
    return [index / speed for index in [*shown.tolist(), stop]], rounds


def moment_at(run: Playback, time: Fraction, objective: str) -> Moment:
    now, part = divmod(time * run.speed, 1)
    scene = run.scene(now)
    if now < run.end:
        backlog = f"backlog: {scene.backlog}"
    elif run.schedule.finished:
        backlog = f"all done at time {slots(run.end / run.speed)}"
    else:
        backlog = f"never finishes: {scene.backlog}"
    cost = run.cost_before(now, objective)
    if part:  # beside a faster schedule, a frame can fall within a round
        cost += float(part) * (run.cost_before(now + 1, objective) - cost)
    return Moment(Marks.of(scene), backlog, cost)


def _frames(
    runs: list[Playback],
    times: list[Fraction],
    moments: list[list[Moment]],
    cost_name: str,
    note: str,
) -> Iterator[np.ndarray]:
    hardware = any(run.has_hardware for run in runs)
    height = _HEIGHT + (key.ROW_HEIGHT + 1 if hardware else 0)
    sheet = Sheet(max(_NARROWEST, _PANEL_WIDTH * len(runs)), height)
    width = sheet.width / len(runs)
    panels = [_Panel(sheet, run, place, width) for place, run in enumerate(runs)]
    costs = np.array([[moment.cost for moment in frame] for frame in moments])
    chart = _CostChart(sheet, times, costs, cost_name, note)
    all_marks = [moment.marks for frame in moments for moment in frame]
    full_bar = max(2, *(int(marks.work.max()) for marks in all_marks))
    largest_budget = max(int(moment.marks.budget.max()) for moment in moments[0])
    key.Key(sheet, height - 38, PANEL_COLOURS[: len(runs)], hardware).show(largest_budget, full_bar)
    for index, frame in enumerate(moments):
        for panel, moment in zip(panels, frame, strict=True):
            panel.show(moment, full_bar)
        chart.show(index)
        yield sheet.pixels()


class _Panel:
    """A schedule's name, running cost, backlog and ring."""

    def __init__(self, sheet: Sheet, run: Playback, place: int, width: float) -> None:
        colour, middle = PANEL_COLOURS[place], (place + 0.5) * width
        left, right = middle - 195, middle + 195
        name, fonts = lettered(run.name, 21)
        title = sheet.text(left, 24, name, 21, color=colour, **fonts)
        title.set_fontsize(21 * min(1, 210 / max(1, sheet.width_of(title))))
        self._cost = sheet.moving(sheet.text(right, 24, "", 17, color=colour, ha="right"))
        self._backlog = sheet.moving(sheet.text(left, 52, "", 12, color=SOFT_INK))
        self._speed = "" if run.speed == 1 else f"speed {number(float(run.speed))}; "
        sheet.axes.plot([left, right], [39, 39], color=colour, lw=1)
        nodes, names = len(run.instance.degrees), run.instance.node_names
        self._ring = Ring(sheet, (middle, 256), 190, nodes, names, colour)

    def show(self, moment: Moment, full_bar: int) -> None:
        self._cost.set_text(f"cost {number(moment.cost)}")
        self._backlog.set_text(self._speed + moment.backlog)
        self._ring.show(moment.marks, full_bar)


class _CostChart:
    """The clock, and a line for each schedule that grows with its cost."""

    def __init__(
        self, sheet: Sheet, times: list[Fraction], costs: np.ndarray, cost_name: str, note: str
    ) -> None:
        self._times, self._x, self._costs = times, np.array(times, np.float64), costs
        left, right = 64, sheet.width - 26
        box = (
            left / sheet.width,
            1 - 564 / sheet.height,
            (right - left) / sheet.width,
            76 / sheet.height,
        )
        axes = sheet.figure.add_axes(box, facecolor="none")
        axes.update_datalim([(self._x[0], costs.min()), (self._x[-1], costs.max())])
        axes.margins(0)
        axes.autoscale_view()
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(colours.FREE)
        axes.tick_params(color=colours.FREE, labelcolor=SOFT_INK, labelsize=11)
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter("{x:,.12g}")
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 4, 5, 10]))
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        title = f"Cost ({cost_name}) against time in slots" + (f"; {note}" if note else "")
        heading = sheet.text(right, 472, title, 12, color=SOFT_INK, ha="right")
        heading.set_fontsize(12 * min(1, (sheet.width - 200) / sheet.width_of(heading)))
        self._clock = sheet.moving(sheet.text(25, 471, "", 15, weight="bold"))
        self._lines = []
        for place, colour in enumerate(PANEL_COLOURS[: costs.shape[1]]):
            width = 0.5 + costs.shape[1] - place  # so that equal costs do not hide each other
            (line,) = axes.plot(
                [], [], "o-", c=colour, lw=width, ms=2 + 2.5 * width, markevery=[-1]
            )
            line.set_clip_on(False)
            self._lines.append(sheet.moving(line))

    def show(self, index: int) -> None:
        self._clock.set_text(f"Time {slots(self._times[index])}")
        for line, costs in zip(self._lines, self._costs.T, strict=True):
            line.set_data(self._x[: index + 1], costs[: index + 1])


def _palette(runs: list[Playback]) -> Image.Image:
    """Return a few tints of each colour in use. One small palette keeps the file small."""
    tints = {INK: 6, colours.WORK: 1, colours.WAITING: 2, colours.FREE: 2, colours.TRACK: 1}
    tints |= {SOFT_INK: 1} | dict.fromkeys(PANEL_COLOURS[: len(runs)], 3)
    if any(run.has_hardware for run in runs):
        tints |= {colours.SETTING_UP: 2, colours.PACKETS: 3, colours.IDLE: 4}
    shades = [np.ones(3)] + [
        1 - (1 - np.array(to_rgb(colour))) * step / steps
        for colour, steps in tints.items()
        for step in range(1, steps + 1)
    ]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.array(shades)).astype(np.uint8).tobytes())
    return palette
