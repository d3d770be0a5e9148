"""Draws the network as a ring: lines inside it, then budgets, work and names around it."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle

from reconf_gym.model.arrays import ranks_in_runs
from reconf_gym.plots.charts import lettered
from reconf_gym.plots.colours import FREE, IDLE, PACKETS, SETTING_UP, TRACK, WAITING, WORK
from reconf_gym.plots.marks import Marks, nodes_per_sector
from reconf_gym.plots.scene import Pairs
from reconf_gym.plots.sheet import SOFT_INK, Sheet

DASHED, DOTTED = (0, (2.4, 1.4)), (0, (1, 1.3))

_LONGEST_NAME = 15
_LABEL_SPACING = 17  # lengths are in pixels
_BUDGET_DEPTH = 11
_WIDEST_CELL = 15
_NARROWEST_CELL = 4
_WIDEST_BAR = 26
_FEW_IDLE = 30  # more fade, or in a large network they would hide the circuits at work


class Ring:
    """Node 0 is at the top, and the rest follow clockwise."""

    def __init__(
        self,
        sheet: Sheet,
        centre: tuple[float, float],
        reach: float,
        nodes: int,
        names: Sequence[str] | None,
        colour: str,
    ) -> None:
        self._sheet, self._centre = sheet, np.array(centre)
        group = nodes_per_sector(nodes)
        self._angles = np.linspace(0, 2 * math.pi, math.ceil(nodes / group), endpoint=False)
        rim = self._add_labels(reach, group, names)
        self._radius = radius = 0.81 * rim - _BUDGET_DEPTH
        self._room = 0.78 * self._angles[1]  # the angle that a sector may fill
        self._bar_base = radius + _BUDGET_DEPTH + 3
        self._bar_depth = rim - self._bar_base
        self._bar_angle = min(self._room, _WIDEST_BAR / rim)
        self._thickness = float(np.clip(radius * self._room / 14, 1.2, 2.6))

        axes = sheet.axes
        axes.add_artist(Circle(centre, radius + _BUDGET_DEPTH / 2, fill=False, ec=FREE, lw=0.5))
        tracks = self._bars(np.ones(len(self._angles)))
        axes.add_collection(PolyCollection(list(tracks), fc=TRACK, lw=0), autolim=False)
        self.waiting = LineCollection([], colors=WAITING)
        self.links = LineCollection([], colors=colour)
        self.setting_up = LineCollection([], colors=SETTING_UP, linestyles=[DASHED])
        self.idle = LineCollection([], colors=IDLE)
        self.packets = LineCollection([], colors=PACKETS, linestyles=[DOTTED])
        self.work, self.budget, self.used = (
            PolyCollection([], fc=fill, lw=0, snap=False) for fill in (WORK, FREE, colour)
        )
        lines = self.idle, self.waiting, self.packets, self.setting_up, self.links
        for marks in (*lines, self.work, self.budget, self.used):
            axes.add_collection(sheet.moving(marks), autolim=False)
        x, y = centre
        self._note = sheet.moving(sheet.text(x, y + reach + 8, "", 11, color=SOFT_INK, ha="center"))

    def show(self, marks: Marks, full_bar: int) -> None:
        """Set the next frame. A bar is full at `full_bar` units."""
        cell = min(self._room / marks.budget.max(), _WIDEST_CELL / self._radius)
        if cell * self._radius >= _NARROWEST_CELL:
            self._show_each_link(marks, cell)
        else:
            self._show_link_totals(marks, cell)
        self.idle.set_alpha(np.clip(_FEW_IDLE / max(1, len(marks.idle.amount)), 0.2, 1))
        self.work.set_verts(list(self._bars(marks.work / full_bar)[marks.work > 0]))
        u, v, units = marks.waiting
        self.waiting.set_segments(list(self._chords(self._angles[u], self._angles[v])))
        self.waiting.set_linewidth(self._thickness * (0.3 + 2 * np.sqrt(units / full_bar)))
        u, v, _ = marks.packets  # they dip deeper, so that a circuit does not hide them
        self.packets.set_segments(list(self._chords(self._angles[u], self._angles[v], 0.75)))
        self.packets.set_linewidth(0.7 * self._thickness)
        self._note.set_text(marks.note)

    def _show_each_link(self, marks: Marks, cell: float) -> None:
        """Draw a cell for each unit of budget, and each link from one cell to another."""
        sector, place = _unrolled(marks.budget)
        middles = self._angles[sector] + (place - (marks.budget[sector] - 1) / 2) * cell
        cells = self._budget_arcs(middles - 0.41 * cell, middles + 0.41 * cell)
        self.budget.set_verts(list(cells))
        self.used.set_verts(list(cells[place < marks.used[sector]]))
        first_cells = marks.budget.cumsum() - marks.budget
        states = self._circuits(marks)
        circuits = Pairs(*map(np.concatenate, zip(*states.values(), strict=True)))
        chords = self._chords(*middles[_cells_of_links(circuits, first_cells)])
        counts = np.cumsum([pairs.amount.sum() for pairs in states.values()])
        for lines, own in zip(states, np.split(chords, counts[:-1]), strict=True):
            lines.set_segments(list(own))
            lines.set_linewidth(self._thickness * (0.6 if lines is self.idle else 1))

    def _show_link_totals(self, marks: Marks, cell: float) -> None:
        """Draw each budget as one gauge, and each pair's links as one line."""
        length = np.maximum(marks.budget * cell, 1.5 / self._radius)
        first = self._angles - length / 2
        in_use = self._budget_arcs(first, first + length * marks.used / marks.budget)
        self.budget.set_verts(list(self._budget_arcs(first, first + length)))
        self.used.set_verts(list(in_use[marks.used > 0]))
        for lines, (u, v, count) in self._circuits(marks).items():
            lines.set_segments(list(self._chords(self._angles[u], self._angles[v])))
            if len(count):  # dashes cannot be scaled by no width at all
                lines.set_linewidth(self._thickness * (0.6 + 1.4 * count / marks.budget.max()))

    def _circuits(self, marks: Marks) -> dict[LineCollection, Pairs]:
        return {self.links: marks.links, self.setting_up: marks.setting_up, self.idle: marks.idle}

    def _add_labels(self, reach: float, group: int, names: Sequence[str] | None) -> float:
        """Label as many sectors as fit, and return the radius that is left within them."""
        step = math.ceil(_LABEL_SPACING / (0.75 * reach * self._angles[1]))
        step = step if step <= 2 else 5 * math.ceil(step / 5)
        sectors = range(0, len(self._angles) - step + 1, step)
        labels = []
        for sector in sectors:
            name = names[sector * group] if names else str(sector * group)
            text, fonts = lettered(name, _LONGEST_NAME)
            labels.append(self._sheet.text(0, 0, text, 12, ha="center", **fonts))
        widths = [self._sheet.width_of(label) for label in labels]
        upright = len(labels) <= 8 or max(widths) + 4 <= 0.8 * reach * step * self._angles[1]
        rim = reach - max(widths) - 5
        if upright:  # there is more room at the sides than above and below
            rim = min(rim + 0.14 * reach, reach - 18)
        rim = max(rim, reach / 2)
        for angle, label, width in zip(self._angles[sectors], labels, widths, strict=True):
            outwards = np.array([math.sin(angle), -math.cos(angle)])
            half = np.array([width / 2, 6]) if upright else width / 2
            label.set_position(tuple(self._centre + outwards * (rim + 5 + half)))
            label.set_rotation(0 if upright else 90 - math.degrees(angle) % 180)
        return rim

    def _points(self, angle: np.ndarray, radius: np.ndarray | float) -> np.ndarray:
        return self._centre + np.stack([radius * np.sin(angle), -radius * np.cos(angle)], axis=-1)

    def _arcs(
        self, first: np.ndarray, last: np.ndarray, inner: float, outer: np.ndarray | float
    ) -> np.ndarray:
        angle = np.linspace(first, last, 2 + int(24 * self._room), axis=1)
        return np.hstack([self._points(angle, inner), self._points(angle[:, ::-1], outer)])

    def _budget_arcs(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return self._arcs(first, last, self._radius, self._radius + _BUDGET_DEPTH)

    def _bars(self, shares: np.ndarray) -> np.ndarray:
        half = self._bar_angle / 2
        top = self._bar_base + np.maximum(shares[:, None] * self._bar_depth, 1)
        return self._arcs(self._angles - half, self._angles + half, self._bar_base, top)

    def _chords(self, one: np.ndarray, other: np.ndarray, closer: float = 1) -> np.ndarray:
        """Return curves that leave the ring squarely, and dip deeper the further they go."""
        dip = closer * self._radius * (1 - 0.72 * np.abs(np.sin((one - other) / 2)) ** 0.7)
        corners = (one, self._radius), (one, dip), (other, dip), (other, self._radius)
        t = np.linspace(0, 1, 20)[:, None]
        bezier = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
        return bezier @ np.stack([self._points(*corner) for corner in corners], axis=1)


def _unrolled(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for `counts[i]` items of each owner `i`, every item's owner and its place there."""
    return np.arange(len(counts)).repeat(counts), ranks_in_runs(counts)


def _cells_of_links(links: Pairs, first_cells: np.ndarray) -> np.ndarray:
    """Return the (2, links) cells that links join, ordered so that none cross at a sector."""
    pair, copy = _unrolled(links.amount)
    own, peer = np.append(links.u[pair], links.v[pair]), np.append(links.v[pair], links.u[pair])
    order = np.lexsort((np.append(copy, -copy), (own - peer) % len(first_cells), own))
    sector, place = _unrolled(np.bincount(own, minlength=len(first_cells)))
    cells = np.empty(len(own), np.int64)
    cells[order] = first_cells[sector] + place
    return cells.reshape(2, -1)
