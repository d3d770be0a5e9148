"""Shares a batch between threads. Numba's own thread pools do not survive a fork."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_ranges(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call `work(first, stop)` on equal ranges that cover `0..count`, the first on this thread."""
    if threads == 1:
        return work(0, count)
    bounds = [count * part // threads for part in range(threads + 1)]
    pool = _pool(os.getpid())
    futures = [pool.submit(work, *bounds[part : part + 2]) for part in range(1, threads)]
    try:
        work(0, bounds[1])
    except BaseException:
        wait(futures)
        raise
    for future in futures:
        future.result()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return a process's own pool: a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(available_cores())
