"""A progress bar on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from reconf_gym.io.text import one_line

_QUIET_SECONDS = 1.5  # a short run needs no bar
_SECONDS_BETWEEN_LINES = 20  # in a log, where each refresh stays
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


@contextlib.contextmanager
def progress_bar(
    title: str, total: float, shown: bool | Callable[[float], None] = True
) -> Iterator[Callable[..., None]]:
    """Yield `update(done, note="")`, which shows a bar once the work has taken a moment.

    Args:
        title: What is being done.
        total: The value of `done` at the end.
        shown: Whether to show it. A function is told the share done, and nothing is printed.

    Examples:
        >>> with progress_bar("counting", 4, print) as update:
        ...     update(1)
        0.25
    """
    due, bar = time.monotonic() + _QUIET_SECONDS, None

    def update(done: float, note: str = "") -> None:
        nonlocal bar
        if callable(shown):
            shown(done / total)
        elif shown and time.monotonic() > due:
            # tqdm's own `delay=` would cost a short episode more than playing it.
            text, done = one_line(f"{title} {note}".strip()), min(done, total)
            bar = _new_bar(text, total, done) if bar is None else bar
            bar.set_description_str(text, refresh=False)
            bar.update(done - bar.n)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()


def _new_bar(text: str, total: float, done: float) -> Any:
    from tqdm.auto import tqdm

    is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
    # In a log, several bars cannot have a line each.
    pace: Any = {} if is_live else {"mininterval": _SECONDS_BETWEEN_LINES, "position": 0}
    pace["miniters"] = 0
    return tqdm(
        desc=text, total=total, initial=done, leave=False, smoothing=0, bar_format=_LAYOUT, **pace
    )
