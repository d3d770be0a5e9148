"""Runs tasks on an executor, surviving the death of its workers."""

import concurrent.futures as futures
import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from functools import partial
from typing import Any

from reconf_gym import TraceWarning
from reconf_gym.errors import InputError, import_extra
from reconf_gym.jit.threads import available_cores

Progress = Callable[[float], None]

_shared_with_parent: list[Any] = []  # in a worker of our own, the share done of each task
_ATTEMPTS = 3
_CONNECT_SECONDS = 10
_MOST_WINDOWS_WORKERS = 61  # ProcessPoolExecutor refuses more


def run_tasks(
    function: Callable[[Any, Progress], str],
    tasks: Mapping[Any, Any],
    executor: futures.Executor | None,
    progress: Progress = lambda done: None,
) -> Generator[tuple[Any, str], None, None]:
    """Yield `(key, function(task, tell))` as tasks finish, by default in a process on each core.

    A process pool breaks for good when one worker dies. What it had not finished is then run in
    a new pool of our own. Any other failure is raised once the other tasks have ended.

    `progress` hears every second how many tasks are done. In our own pool that includes the
    shares that running tasks have passed to `tell`.
    """
    left, fruitless = dict(tasks), 0
    while left:
        shares = multiprocessing.RawArray("d", len(left))
        pool = executor or _new_pool(len(left), shares)
        submitted, failures, before = {}, [], len(tasks) - len(left)
        fruitless += 1
        try:
            for place, (key, task) in enumerate(left.items()):
                try:
                    submitted[pool.submit(partial(_run, function, place), task)] = place, key
                except Exception as error:
                    failures.append(error)
                    break
            running = set(submitted)
            while running:
                progress(before + sum(shares))
                ended, running = futures.wait(running, 1, futures.FIRST_COMPLETED)
                for future in ended:
                    place, key = submitted[future]
                    try:
                        result = future.result()
                    except Exception as error:
                        failures.append(error)
                        continue
                    yield key, result
                    del left[key]
                    shares[place], fruitless = 1, 0
        finally:
            for future in submitted:
                future.cancel()
            if pool is not executor:
                _stop(pool, at_once=bool(left))
        for failure in failures:
            if not isinstance(failure, futures.BrokenExecutor):
                raise _explained(failure, len(left), len(tasks)) from failure
        executor = None
        if fruitless == _ATTEMPTS:
            raise InputError(
                f"the workers died {_ATTEMPTS} times without finishing anything. Each runs your "
                "script again, so put all but its imports and definitions under "
                "`if __name__ == '__main__':`; otherwise a policy may be crashing them"
            )


@contextlib.contextmanager
def dask_executor(address: str | None) -> Iterator[futures.Executor | None]:
    """Yield an executor on a Dask scheduler, or None without an address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    with contextlib.ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask logs tracebacks for the failures that we report in a line
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        yield stack.enter_context(client).get_executor(pure=False)


def _explained(failure: Exception, lost: int, total: int) -> InputError:
    if isinstance(failure, InputError):
        return InputError(*failure.args)
    if isinstance(failure, futures.CancelledError):
        cause = "they were cancelled, as happens when the scheduler closes"
    elif type(failure).__name__ == "KilledWorker":  # Dask's, which may not be installed
        cause = "one killed every worker that ran it, by a crash or for lack of memory"
    else:
        cause = f"{type(failure).__name__}: {failure}"
    return InputError(f"{lost} of {total} parts did not finish: {cause}")


def _new_pool(tasks: int, shares: Any) -> futures.Executor:
    workers = min(available_cores(), tasks)
    if sys.platform == "win32":
        workers = min(workers, _MOST_WINDOWS_WORKERS)
    return futures.ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), _start_worker, (shares,)
    )


def _run(function: Callable[[Any, Progress], str], place: int, task: Any) -> str:
    def tell(share: float) -> None:
        for shares in _shared_with_parent:
            shares[place] = share

    return function(task, tell)


def _stop(pool: Any, at_once: bool) -> None:
    if at_once:  # before Python 3.14 there is no public way to stop tasks that have started
        for process in list((pool._processes or {}).values()):
            process.kill()
    pool.shutdown(cancel_futures=True)


def _start_worker(shares: Any) -> None:
    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    _shared_with_parent.append(shares)
    warnings.simplefilter("ignore", TraceWarning)  # the parent gives these two itself
    warnings.filterwarnings("ignore", "policy .* failed in")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=exit_with_parent, daemon=True).start()
