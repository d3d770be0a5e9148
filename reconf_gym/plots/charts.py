"""What every chart shares: a look, labels that stay text, and saving."""

import functools
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from reconf_gym.errors import one_of
from reconf_gym.io.files import PathLike, written_whole
from reconf_gym.io.text import one_line, shortened

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":")
_FONT = "DejaVu Sans"  # ships with Matplotlib


def new_chart(
    columns: int = 1, width: float = 6.0, height: float = 3.8
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a row of axes. It never touches pyplot.

    Args:
        columns: How many axes.
        width, height: Of each, in inches.

    Examples:
        >>> figure, (left, right) = new_chart(2)
    """
    figure = Figure(figsize=(width * columns, height), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    panels = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, panels


def line_style(index: int, name: str, **more: Any) -> dict[str, Any]:
    """Return the keywords that draw and label one of a chart's series.

    Args:
        index: Which series it is, from 0.
        name: Its name in the legend.
        **more: Other keywords of `plot`.

    Examples:
        >>> line_style(0, "HDF")
        {'color': '#0072B2', 'linestyle': '-', 'label': 'HDF'}
    """
    lap, colour = divmod(index, len(COLOURS))
    dots = lap + 1 - len(_DASHES)  # after a dash, so that no two series look alike
    return {
        "color": COLOURS[colour],
        "linestyle": _DASHES[lap] if dots < 1 else (0, (6, 1.5, *(1, 1.5) * dots)),
        "label": label(name),
        **more,
    }


def label(name: str) -> str:
    """Stop Matplotlib from reading `$` as mathematics, or hiding a name that starts with `_`.

    Args:
        name: A user's text.

    Examples:
        >>> label("_mine")
        ' _mine'
    """
    text = one_line(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def lettered(name: str, longest: int) -> tuple[str, dict[str, Any]]:
    """Return a name as a `label`, and the keywords with which Matplotlib falls back on any
    installed font that has its letters.

    Args:
        name: A user's text, in any script.
        longest: The length beyond which it is shortened in the middle.

    Examples:
        >>> text, keywords = lettered("rack 7", 20)
        >>> _ = new_chart()[1][0].set_title(text, **keywords)
    """
    family = [_FONT] if name.isascii() else [_FONT, *_installed_fonts()]
    return label(shortened(name, longest)), {"family": family, "usetex": False}


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure whole, or not at all.

    Args:
        figure: What to draw.
        path: A .png, .pdf or .svg.

    Examples:
        >>> save_figure(new_chart()[0], "empty.svg")
    """
    one_of("picture format", Path(path).suffix.lower(), (".png", ".pdf", ".svg"))
    with written_whole(path) as scratch:
        figure.savefig(scratch)


@functools.cache
def _installed_fonts() -> list[str]:
    fonts = font_manager.fontManager.ttflist
    upright = {font.name for font in fonts if font.style == "normal" and font.weight == 400}
    # Last Resort claims every letter, and draws each as a box.
    return sorted(name for name in upright - {_FONT} if not name.startswith("Last Resort"))
