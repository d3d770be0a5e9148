"""A picture of fixed size whose still parts are drawn only once."""

from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

INK = "#1F2933"
SOFT_INK = "#616E7C"

_DPI = 72  # a point is then a pixel
_Moving = TypeVar("_Moving", bound=Artist)


class Sheet:
    """`axes` covers the sheet, and counts in pixels from the top left corner."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.figure = Figure((width / _DPI, height / _DPI), _DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self.canvas = FigureCanvasAgg(self.figure)
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()
        self._moving: list[Artist] = []
        self._still: Any = None

    def text(self, x: float, y: float, text: str = "", size: float = 13, **style: Any) -> Text:
        return self.axes.text(x, y, text, size=size, **{"color": INK, "va": "center", **style})

    def width_of(self, text: Text) -> float:
        return text.get_window_extent(self.canvas.get_renderer()).width

    def moving(self, artist: _Moving) -> _Moving:
        """Mark an artist as changing between frames. Later ones are drawn on top."""
        artist.set_animated(True)
        self._moving.append(artist)
        return artist

    def pixels(self) -> np.ndarray:
        """Return a new (height, width, 3) array."""
        if self._still is None:
            self.canvas.draw()
            self._still = self.canvas.copy_from_bbox(self.figure.bbox)
        self.canvas.restore_region(self._still)
        for artist in self._moving:
            self.figure.draw_artist(artist)
        return np.asarray(self.canvas.buffer_rgba()).take([0, 1, 2], axis=2)
