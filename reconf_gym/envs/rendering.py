"""An env's render modes. Matplotlib is imported only for the first picture."""

import logging
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from reconf_gym.envs.scenario import METADATA
from reconf_gym.episodes.batch import Batch
from reconf_gym.plots.live import live_scene
from reconf_gym.plots.scene import Scene
from reconf_gym.plots.text_frame import text_frame

if TYPE_CHECKING:
    from reconf_gym.plots.frame import Frame
    from reconf_gym.plots.window import Window


class Renderer:
    """Draws episodes in one mode. "human" mode keeps to `metadata["render_fps"]`."""

    def __init__(self, mode: str | None, metadata: Mapping[str, Any] = METADATA) -> None:
        self._mode, self._metadata = mode, metadata
        self._frame: Frame | None = None
        self._window: Window | None = None
        self._has_screen = True
        self._shown_at = -np.inf

    def render(self, batch: Batch, env: int) -> Any:
        if self._mode is None:
            gym.logger.warn(
                "You are calling render method without specifying any render mode. "
                'Pass one to gym.make, such as render_mode="rgb_array".'
            )
            return None
        if env not in batch.origins:
            raise gym.error.ResetNeeded("call reset() first")
        content = live_scene(batch, env)
        if self._mode == "human":
            self._show(*content)
            return None
        return text_frame(*content) if self._mode == "ansi" else self._pixels(*content)

    def close(self) -> None:
        if self._window:
            self._window.close()
        self._frame = self._window = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Renderer, (self._mode, self._metadata)  # a copy makes its own canvas and window

    def _pixels(self, scene: Scene, clock: str, caption: str) -> np.ndarray:
        from reconf_gym.plots.frame import Frame

        if self._frame is None or not self._frame.fits(scene):
            self._frame = Frame(scene)
        return self._frame.pixels(scene, clock, caption)

    def _show(self, scene: Scene, clock: str, caption: str) -> None:
        if self._has_screen and self._window is None:
            self._open_window()
        started = time.monotonic()
        due = self._shown_at + 1 / self._metadata["render_fps"]
        if self._window is None:
            if sys.stdout.isatty():  # nobody watches a log
                time.sleep(max(0, due - started))
            encoding = sys.stdout.encoding or "utf-8"
            print(text_frame(scene, clock, caption).encode(encoding, "replace").decode(encoding))
            self._shown_at = time.monotonic()
        elif self._window.is_open:
            self._window.show(self._pixels(scene, clock, caption), due - time.monotonic())
            self._shown_at = max(due, started)

    def _open_window(self) -> None:
        from reconf_gym.plots.window import NoScreenError, Window

        try:
            self._window = Window()
        except NoScreenError as error:
            self._has_screen = False
            # Not a Python warning: Gymnasium's check_env tries this mode on machines of any kind.
            logging.getLogger(__name__).warning(
                'render_mode="human" cannot open a window (%s), so frames are printed as text. '
                'For pictures, use render_mode="rgb_array".',
                error,
            )
