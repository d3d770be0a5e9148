"""An env's render modes."""

from typing import Any

from reconf_gym.engine.episodes import Episodes


class Renderer:
    def __init__(self, mode: str | None) -> None:
        self._mode = mode

    def render(self, episodes: Episodes, env: int) -> Any:
        raise NotImplementedError

    def close(self) -> None:
        pass
