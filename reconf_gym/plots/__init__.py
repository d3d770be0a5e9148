"""Frames and charts. Matplotlib is imported only when one is drawn."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reconf_gym.plots.animation import save_animation
    from reconf_gym.plots.charts import COLOURS, label, lettered, line_style, new_chart, save_figure
    from reconf_gym.plots.timeline import plot_timeline

__all__ = [
    "COLOURS",
    "label",
    "lettered",
    "line_style",
    "new_chart",
    "plot_timeline",
    "save_animation",
    "save_figure",
]

_MODULES = dict.fromkeys(__all__, "charts")
_MODULES |= {"plot_timeline": "timeline", "save_animation": "animation"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
