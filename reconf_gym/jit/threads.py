"""Shares a batch between threads. Numba's own thread pools do not survive a fork."""

import contextlib
import functools
import os
import queue
import threading
from collections.abc import Callable, Iterator


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def helped_by(work: Callable[[int], object], threads: int) -> Iterator[None]:
    """Offer `work(1)` to `work(threads - 1)` to other threads, while the block runs on this one.

    Those that have begun by its end are waited for, and the others are withdrawn. So the work must
    come from a common queue, which the block itself empties.
    """
    offers = [_Offer(work, thread) for thread in range(1, threads)]
    for offer in offers:
        _pool(os.getpid()).put(offer)
    try:
        yield
    finally:
        for offer in offers:
            offer.close()
    for offer in offers:
        if offer.error:
            raise offer.error


class _Offer:
    """Like a `Future`, whose own bookkeeping would cost a fifth of a vector env's step."""

    def __init__(self, work: Callable[[int], object], thread: int) -> None:
        self._work: Callable[[int], object] | None = work
        self._thread, self._busy = thread, threading.Lock()
        self.error: BaseException | None = None

    def take(self) -> None:
        with self._busy:
            try:
                if self._work:
                    self._work(self._thread)
            except BaseException as error:
                self.error = error

    def close(self) -> None:
        with self._busy:
            self._work = None


@functools.cache
def _pool(process: int) -> queue.SimpleQueue[_Offer]:
    """Return a process's own pool: a forked child has none of its parent's threads."""
    offers: queue.SimpleQueue[_Offer] = queue.SimpleQueue()

    def serve() -> None:
        while True:
            offers.get().take()

    for _ in range(max(1, available_cores() - 1)):
        threading.Thread(target=serve, name="reconf-gym", daemon=True).start()
    return offers
