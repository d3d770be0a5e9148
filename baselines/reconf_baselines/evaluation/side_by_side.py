"""Runs a benchmark's policies on all the cores, and shows how each is getting on.

Threads need no copy of the episodes and no second compiling, and our kernels release Python's
lock. They also leave the main thread free to answer Ctrl-C in the middle of a kernel.
"""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from reconf_gym.io import one_line, progress_bar

Progress = Callable[[float], None]

_QUIET_SECONDS = 1.5  # a short run needs only its table


class Work(NamedTuple):
    run: Callable[[Progress], str]
    """It tells the share that is done, and returns a line about its result."""
    is_thread_safe: bool


class _Stopped(BaseException):
    """Ends a thread when it next tells its progress."""


def run_side_by_side(works: Mapping[str, Work], threads: int, shown: bool | Progress) -> None:
    """Users' own Python runs on the calling thread, since it may rely on that thread's state,
    such as `torch.no_grad()`. Whatever any work raises stops them all."""
    shares = dict.fromkeys(works, 0.0)
    lines: list[str] = []
    lock, stopped = threading.Lock(), threading.Event()
    due = time.monotonic() + _QUIET_SECONDS
    waiting = [name for name, work in works.items() if work.is_thread_safe]
    ended: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def run(name: str) -> None:
        def tell(share: float) -> None:
            with lock:
                if stopped.is_set():
                    raise _Stopped
                shares[name] = share
                if callable(shown):
                    shown(sum(shares.values()) / len(shares))
                while lines and shown is True and time.monotonic() > due:
                    _write_above_bars(lines.pop(0))
                update(share)

        with progress_bar(name, 1, shown is True) as update:
            lines.append(works[name].run(tell))
            tell(1)

    def serve() -> None:
        try:
            while not stopped.is_set():
                with lock:
                    name = waiting.pop(0) if waiting else None
                if name is None:
                    break
                run(name)
        except BaseException as error:
            ended.put(error)
        else:
            ended.put(None)

    running = min(threads, len(waiting))
    try:
        for _ in range(running):
            threading.Thread(target=serve, name="reconf-gym benchmark", daemon=True).start()
        for name, work in works.items():
            if not work.is_thread_safe:
                run(name)
        while running:
            with contextlib.suppress(queue.Empty):  # on Windows, Ctrl-C cannot end a wait
                if error := ended.get(timeout=0.2):
                    raise error
                running -= 1
    finally:
        stopped.set()


def _write_above_bars(line: str) -> None:
    from tqdm.auto import tqdm

    tqdm.write(one_line(line), sys.stderr)
