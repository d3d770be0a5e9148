"""Shows frames in a Matplotlib window."""

import numpy as np
from matplotlib import pyplot


class NoScreenError(Exception):
    """Matplotlib cannot open a window here."""


class Window:
    def __init__(self) -> None:
        try:
            self._figure = pyplot.figure(figsize=(6.4, 7.04), dpi=100, layout="none")
        except Exception as error:  # each toolkit has its own way to say so
            raise NoScreenError(str(error)) from error
        manager = self._figure.canvas.manager
        if manager is None or self._figure.canvas.required_interactive_framework is None:
            self.close()
            raise NoScreenError(f"Matplotlib's backend is {pyplot.get_backend()}")
        axes = self._figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self._image = axes.imshow(np.full((1, 1, 3), 255, np.uint8))
        manager.set_window_title("reconf-gym")
        manager.show()

    @property
    def is_open(self) -> bool:
        return pyplot.fignum_exists(self._figure.number)

    def show(self, pixels: np.ndarray, wait: float) -> None:
        """Answer the window's events for `wait` seconds, and then show `pixels`."""
        canvas = self._figure.canvas
        if wait > 0:  # a wait of zero would never end
            canvas.start_event_loop(wait)
        if self.is_open:
            height, width, _ = pixels.shape
            self._image.set(data=pixels, extent=(0, width, height, 0))
            canvas.draw_idle()
            canvas.flush_events()

    def close(self) -> None:
        pyplot.close(self._figure)
