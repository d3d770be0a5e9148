"""Draws users' names in any script, with whichever installed fonts have their letters."""

import functools
import warnings
from collections.abc import Iterable
from typing import Any

from matplotlib import font_manager

from reconf_gym.io.text import one_line, shortened
from reconf_gym.plots.charts import label

_FONT = "DejaVu Sans"  # ships with Matplotlib


def lettered(name: str, longest: int) -> tuple[str, dict[str, Any]]:
    """Return a name as Matplotlib text, and the keywords that choose its fonts."""
    families = {letter: _family_with(letter) for letter in shortened(name, longest)}
    if None in families.values():
        warnings.warn(
            "no installed font has every letter of the names, so some appear as \\u codes; "
            "install a font for their script and delete Matplotlib's font cache",
            stacklevel=1,
        )
        name = "".join(
            letter if families.get(letter) else letter.encode("unicode_escape").decode()
            for letter in one_line(name)
        )
    fonts = dict.fromkeys([_FONT, *filter(None, families.values())])
    return label(shortened(name, longest)), {"family": list(fonts), "usetex": False}


@functools.cache
def _family_with(letter: str) -> str | None:
    return next((name for name in _families() if ord(letter) in _letters(name)), None)


def _families() -> Iterable[str]:
    yield _FONT
    upright = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400
    }
    # Last Resort claims every letter, and draws each as a box.
    yield from sorted(name for name in upright if not name.startswith("Last Resort"))


@functools.cache
def _letters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # a damaged font
        return frozenset()
