"""What every chart shares: a look, labels that stay text, and saving."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from reconf_gym.errors import one_of
from reconf_gym.io.files import PathLike, written_whole
from reconf_gym.io.text import one_line

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":")


def new_chart(
    columns: int = 1, width: float = 6.0, height: float = 3.8
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a row of axes, each `width` inches wide. It never touches pyplot."""
    figure = Figure(figsize=(width * columns, height), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    panels = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, panels


def line_style(index: int, name: str, **more: Any) -> dict[str, Any]:
    """Return the keywords that draw and label a chart's `index`-th series."""
    lap, colour = divmod(index, len(COLOURS))
    dots = lap + 1 - len(_DASHES)  # after a dash, so that no two series look alike
    return {
        "color": COLOURS[colour],
        "linestyle": _DASHES[lap] if dots < 1 else (0, (6, 1.5, *(1, 1.5) * dots)),
        "label": label(name),
        **more,
    }


def label(name: str) -> str:
    """Stop Matplotlib from reading `$` as mathematics, or hiding a name that starts with `_`."""
    text = one_line(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def save_figure(figure: Figure, path: PathLike) -> None:
    one_of("picture format", Path(path).suffix.lower(), (".png", ".pdf", ".svg"))
    with written_whole(path) as scratch:
        figure.savefig(scratch)
