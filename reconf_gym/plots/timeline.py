"""A recorded schedule over time, with a row for each node or each job."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reconf_gym.errors import InputError, one_of
from reconf_gym.io.files import PathLike
from reconf_gym.model.arrays import largest_of_each_group
from reconf_gym.model.groups import first_jobs
from reconf_gym.model.objectives import OBJECTIVE_NAMES, OBJECTIVES
from reconf_gym.plots.activity import Spells
from reconf_gym.plots.charts import COLOURS, lettered, save_figure
from reconf_gym.plots.colours import AHEAD, IDLE, PACKETS, SETTING_UP, WAITING, WORK
from reconf_gym.plots.playback import Playback, Schedules, playbacks, rounds_within, shown_span
from reconf_gym.plots.scene import counted, number

ROWS = ("nodes", "jobs")

_MOST_COLUMNS, _MOST_ROWS, _MOST_LABELS = 800, 300, 32
# Where circuits have states, a row is drawn as strips: the last for packets, the rest for circuits.
_STRIPS, _MOST_STRIPED_ROWS = 5, 100
_SHADES = LinearSegmentedColormap.from_list("in use", ["#CFE6F5", COLOURS[0]])


@dataclass(frozen=True)
class Columns:
    """Equal stretches of rounds, the last of which may be shorter."""

    first: int
    stop: int

    @property
    def width(self) -> int:
        return -((self.first - self.stop) // _MOST_COLUMNS)

    @property
    def edges(self) -> np.ndarray:
        return np.append(np.arange(self.first, self.stop, self.width), self.stop)

    def means(
        self, rows: int, row: np.ndarray, begin: np.ndarray, end: np.ndarray, amount: np.ndarray
    ) -> np.ndarray:
        """Return each cell's mean, where `row` holds `amount` in rounds `begin` up to `end`."""
        lengths = np.diff(self.edges)
        stride = len(lengths) + 2
        changes = np.zeros(rows * stride)
        for rounds, change in ((begin, 1.0 * amount), (end, -1.0 * amount)):
            column, late = np.divmod(rounds.clip(self.first, self.stop) - self.first, self.width)
            cell = row * stride + column
            changes += np.bincount(cell, change * (self.width - late), len(changes))
            changes += np.bincount(cell + 1, change * late, len(changes))
        return changes.reshape(rows, stride).cumsum(axis=1)[:, :-2] / lengths


@dataclass(frozen=True)
class Rows:
    """What the rows stand for."""

    title: str
    budget: np.ndarray  # (rows,)
    of_jobs: tuple[np.ndarray, ...]  # each (jobs,): a job's row, or -1; it has two among nodes
    name: Callable[[int], str]


def plot_timeline(
    schedules: Schedules,
    path: PathLike | None = None,
    *,
    rows: str = "nodes",
    objective: str = "flow",
    start: float | None = None,
    stop: float | None = None,
) -> Figure:
    """Draw when each node, or with `rows="jobs"` each job, had links and when it waited.

    Args:
        schedules: One recorded schedule, or a dict of up to four by name.
        path: If given, the .png, .pdf or .svg to which the figure is also saved.
        rows: "nodes" or "jobs".
        objective: Which cost the titles give.
        start: The first time to show, in slots.
        stop: The last time to show, in slots.

    Examples:
        >>> from reconf_gym import Instance, Schedule
        >>> one_job = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
        >>> figure = plot_timeline({"mine": Schedule.from_links(one_job, [(0, 2, 0, 1)])})
        >>> figure.axes[0].get_title("left")
        'mine: weighted flow time 2'
    """
    choose_rows = _node_rows if one_of("rows", rows, ROWS) == "nodes" else _job_rows
    one_of("objective", objective, OBJECTIVES)
    runs = playbacks(schedules)
    span = shown_span(runs, start, stop)
    columns = [Columns(*rounds_within(span, run.speed)) for run in runs]
    tables = [choose_rows(run, own) for run, own in zip(runs, columns, strict=True)]
    heights = [float(np.clip(0.19 * len(table.budget), 1.4, 5.2)) for table in tables]
    ratios = [ratio for height in heights for ratio in (0.7, height)]
    figure = Figure((9, sum(ratios) + 0.55 * len(runs) + 1), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    for run, own, table, above, axes in zip(
        runs, columns, tables, panels[::2], panels[1::2], strict=True
    ):
        _draw_backlog(above, run, own, objective)
        _draw_rows(axes, run, own, table)
    for above in panels[2::2]:
        above.sharey(panels[0])
    panels[0].autoscale(axis="y")
    _draw_time_axis(panels[-1], span, max(own.width for own in columns))
    _draw_key(figure, runs)
    figure.align_ylabels()
    if path is not None:
        save_figure(figure, path)
    return figure


def _node_rows(run: Playback, columns: Columns) -> Rows:
    instance = run.instance
    return Rows("node", instance.degrees, (instance.src, instance.dst), lambda x: _node(run, x))


def _job_rows(run: Playback, columns: Columns) -> Rows:
    instance = run.instance
    jobs = np.flatnonzero((run.involved < columns.stop) & (run.leaves > columns.first))
    if len(jobs) == 0:
        raise InputError(f"{run.name}: no job is alive between start and stop")
    jobs = jobs[run.appears[jobs].argsort(kind="stable")]
    row = np.full(len(instance), -1)
    row[jobs] = np.arange(len(jobs))
    src, dst = instance.src[jobs], instance.dst[jobs]
    return Rows(
        "job, by release",
        np.minimum(instance.degrees[src], instance.degrees[dst]),
        (row,),
        lambda x: f"{jobs[x]} ({_node(run, src[x])} to {_node(run, dst[x])})",
    )


def _node(run: Playback, node: int) -> str:
    return run.instance.node_names[node] if run.instance.node_names else str(node)


def cell_values(run: Playback, columns: Columns, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's share of budget that carries data, and whether a job was alive in it."""
    jobs = np.arange(len(run.instance))
    lives = Spells(run.appears, run.leaves - run.appears, jobs, np.ones_like(jobs))
    in_use = _shares(run, columns, rows, run.activity.carrying, rows.of_jobs)
    return in_use, _shares(run, columns, rows, lives, rows.of_jobs) > 0


def hardware_values(run: Playback, columns: Columns, rows: Rows) -> list[np.ndarray]:
    """Return each cell's shares of budget being set up, being built ahead and idle, and of its
    packet rate in use."""
    activity = run.activity
    rates = np.full(len(rows.budget), max(run.schedule.network.packet_rate, 1))
    packets = _shares(run, columns, replace(rows, budget=rates), activity.packets, rows.of_jobs)

    def of_jobs(spells: Spells) -> np.ndarray:
        return _shares(run, columns, rows, spells, rows.of_jobs)

    ahead = of_jobs(activity.ahead)
    if len(rows.of_jobs) == 1:  # a job has no idle circuits but those that wait for its release
        return [of_jobs(activity.unready), ahead, of_jobs(activity.held), packets]

    def at_nodes(spells: Spells) -> np.ndarray:
        ends = np.divmod(spells.owner, len(rows.budget))
        return _shares(run, columns, rows, spells._replace(owner=np.arange(len(ends[0]))), ends)

    return [at_nodes(activity.setting_up) - ahead, ahead, at_nodes(activity.idle), packets]


def _shares(
    run: Playback, columns: Columns, rows: Rows, spells: Spells, of_owners: Sequence[np.ndarray]
) -> np.ndarray:
    group = _rows_per_cell(run, rows)
    budget = np.add.reduceat(rows.budget, np.arange(0, len(rows.budget), group))
    total = np.zeros((len(budget), len(columns.edges) - 1))
    for of_owner in of_owners:
        row = of_owner[spells.owner]
        times = spells.start, spells.start + spells.length
        total += columns.means(
            len(budget), row.clip(0) // group, *times, spells.amount * (row >= 0)
        )
    return total / budget[:, None]


def _rows_per_cell(run: Playback, rows: Rows) -> int:
    return math.ceil(len(rows.budget) / (_MOST_STRIPED_ROWS if run.has_hardware else _MOST_ROWS))


def _strips(background: np.ndarray, in_use: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    """Stack each cell's circuits from the top by state, over a last strip for its packets."""
    *states, packets = others
    strips = np.repeat(background[:, None], _STRIPS, axis=1)
    above = np.arange(_STRIPS - 1)[:, None]
    filled, covered = np.zeros_like(in_use), np.zeros((len(in_use), _STRIPS - 1, in_use.shape[1]))
    for share, colour in zip([in_use, *states], [COLOURS[0], SETTING_UP, AHEAD, IDLE], strict=True):
        filled = filled + share
        before, covered = covered, np.clip(filled[:, None] * (_STRIPS - 1) - above, 0, 1)
        strips[:, :-1] += (covered - before)[..., None] * (to_rgba(colour) - background[:, None])
    strips[:, -1] += np.sqrt(packets)[..., None] * (to_rgba(PACKETS) - background)
    strips = strips if packets.any() else strips[:, :-1]
    return strips.reshape(-1, *background.shape[1:]).clip(0, 1)


def _draw_rows(axes: Axes, run: Playback, columns: Columns, rows: Rows) -> None:
    in_use, alive = cell_values(run, columns, rows)
    colours = np.ones((*in_use.shape, 4))
    colours[alive] = to_rgba(WAITING)
    if run.has_hardware:
        colours = _strips(colours, in_use, hardware_values(run, columns, rows))
    else:
        colours[in_use > 0] = _SHADES(in_use[in_use > 0])
    count, group = len(rows.budget), _rows_per_cell(run, rows)
    right = columns.first + columns.width * in_use.shape[1]
    times = float(columns.first / run.speed), float(right / run.speed)
    extent = *times, group * len(in_use) - 0.5, -0.5
    axes.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
    axes.set_ylim(count - 0.5, -0.5)
    axes.spines[["left", "right"]].set_position(("outward", 2))  # or they hide a narrow column
    axes.set_ylabel(rows.title + (f" ({group:,} to a row)" if group > 1 else ""))
    if count <= _MOST_LABELS:
        ticks = list(range(count))
        axes.hlines(np.arange(count - 1) + 0.5, *times, color="white", lw=1.2)
    else:
        round_values = MaxNLocator(16, steps=[1, 2, 5, 10], integer=True).tick_values(0, count - 1)
        ticks = [int(tick) for tick in round_values if 0 <= tick < count]
    labels = [lettered(rows.name(tick), 31) for tick in ticks]
    axes.set_yticks(ticks, [text for text, _ in labels], size=8)
    for drawn, (_, fonts) in zip(axes.get_yticklabels(), labels, strict=True):
        drawn.set(**fonts)


def _draw_backlog(axes: Axes, run: Playback, columns: Columns, objective: str) -> None:
    appears, leaves = run.appears, run.leaves
    if objective == "coflow":
        group = run.instance.group
        appears, leaves = run.stated[first_jobs(group)], largest_of_each_group(group, leaves)
    ones = np.ones(len(appears), np.int64)
    alive = columns.means(1, 0 * ones, appears, leaves, ones)[0]
    axes.stairs(alive, columns.edges / float(run.speed), fill=True, color=WORK)
    axes.set_ylabel("coflows\nalive" if objective == "coflow" else "jobs\nalive")
    axes.spines[["top", "right"]].set_visible(False)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params(axis="y", labelsize=8)
    name, fonts = lettered(run.name, 33)
    speed = "" if run.speed == 1 else f" at speed {number(float(run.speed))}"
    cost = f"{OBJECTIVE_NAMES[objective]} {number(run.schedule.cost(objective))}"
    outcome = cost if run.schedule.finished else "unfinished"
    if run.schedule.network.delay:
        outcome += f", {counted(run.schedule.setups or 0, 'set-up')}"
    axes.set_title(f"{name}{speed}: {outcome}", loc="left", size=11, **fonts)


def _draw_time_axis(axes: Axes, span: tuple[Fraction, Fraction], width: int) -> None:
    axes.set_xlim(float(span[0]), float(span[1]))
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:,.12g}")
    averaged = f" (a column is the mean of {width:,} rounds)" if width > 1 else ""
    axes.set_xlabel(f"time in slots{averaged}")


def _draw_key(figure: Figure, runs: list[Playback]) -> None:
    colours: dict[str, Any] = {"no job alive": "white"}
    if any(run.has_hardware for run in runs):
        colours |= {
            "jobs waiting": WAITING,
            "circuit with data": COLOURS[0],
            "circuit being set up": SETTING_UP,
        }
        if any(len(run.activity.ahead.start) for run in runs):
            colours["set up ahead of its job"] = AHEAD
        colours["idle circuit"] = IDLE
        if any(run.schedule.network.packet_rate for run in runs):
            colours["packets (lowest strip)"] = PACKETS
    else:
        colours["waiting, with no link"] = WAITING
    if not all(run.has_hardware for run in runs):
        colours |= {
            "a little of the budget in use": _SHADES(0.0),
            "half of it": _SHADES(0.5),
            "all of it": _SHADES(1.0),
        }
    keys = [Patch(fc=fill, ec="#9AA5B1", lw=0.5, label=text) for text, fill in colours.items()]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=min(len(keys), 6), frameon=False, fontsize=8
    )
