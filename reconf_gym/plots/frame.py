"""An env's frame, as pixels."""

import numpy as np

from reconf_gym.plots.charts import COLOURS
from reconf_gym.plots.key import Key
from reconf_gym.plots.marks import Marks
from reconf_gym.plots.ring import Ring
from reconf_gym.plots.scene import Scene
from reconf_gym.plots.sheet import SOFT_INK, Sheet

_WIDTH, _HEIGHT = 640, 704  # multiples of 16, as video encoders like
_SMALLEST_FULL_BAR = 8


class Frame:
    """Draws the scenes that have the same nodes and kind of network as the first."""

    def __init__(self, scene: Scene) -> None:
        self._layout = nodes, names, hardware = _layout(scene)
        self._sheet = sheet = Sheet(_WIDTH, _HEIGHT)
        middle, reach = (356, 256) if hardware else (358, 272)
        self.ring = Ring(sheet, (_WIDTH / 2, middle), reach, nodes, names, COLOURS[0])
        self._key = Key(sheet, _HEIGHT - 42, COLOURS[:1], hardware)
        self._clock = sheet.moving(sheet.text(20, 24, "", 20, weight="bold"))
        self._caption = sheet.moving(sheet.text(20, 49, color=COLOURS[0]))
        self._backlog = sheet.moving(sheet.text(20, 68, color=SOFT_INK))
        self._circuits = sheet.moving(sheet.text(20, 87, color=SOFT_INK))

    def fits(self, scene: Scene) -> bool:
        return self._layout == _layout(scene)

    def pixels(self, scene: Scene, clock: str, caption: str) -> np.ndarray:
        marks = Marks.of(scene)
        # A power of two changes seldom, and needs no knowledge of the rest of the episode.
        full_bar = 2 ** (max(int(marks.work.max()), _SMALLEST_FULL_BAR) - 1).bit_length()
        self.ring.show(marks, full_bar)
        self._key.show(int(marks.budget.max()), full_bar)
        self._clock.set_text(clock)
        self._caption.set_text(caption)
        self._backlog.set_text(f"Backlog: {scene.backlog}")
        if scene.hardware:
            self._circuits.set_text(f"Circuits: {scene.circuits}")
        return self._sheet.pixels()


def _layout(scene: Scene) -> tuple[int, tuple[str, ...] | None, bool]:
    return len(scene.degrees), scene.names, scene.hardware is not None
