"""A progress bar on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from reconf_gym.io.text import one_line

_QUIET_SECONDS = 1.5  # a short run needs no bar
_SECONDS_BETWEEN_LINES = 20  # in a log, where each stays
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone"
_LEAST_TO_ESTIMATE = 0.02  # before this share, compiling would make the time left absurd
_BAR: Any = {"leave": False, "smoothing": 0, "miniters": 0, "bar_format": _LAYOUT}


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
    start, bar = time.monotonic(), None
    due = start + _QUIET_SECONDS

    def update(done: float, note: str = "") -> None:
        nonlocal bar, due
        if callable(shown):
            shown(done / total)
        elif shown and time.monotonic() > due:
            # tqdm's own `delay=` would cost a short episode more than playing it.
            text, done = one_line(f"{title} {note}".strip()), min(done, total)
            layout = _LAYOUT + ", {remaining} left" * (done >= _LEAST_TO_ESTIMATE * total)
            from tqdm.auto import tqdm

            if sys.stderr.isatty() or "ipykernel" in sys.modules:
                bar = tqdm(total=total, initial=done, desc=text, **_BAR) if bar is None else bar
                bar.bar_format = layout
                bar.set_description_str(text, refresh=False)
                bar.update(done - bar.n)
            elif 0 < done < total:
                due, gone = time.monotonic() + _SECONDS_BETWEEN_LINES, time.monotonic() - start
                line = tqdm.format_meter(done, total, gone, prefix=text, bar_format=layout)
                print(line, file=sys.stderr)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
