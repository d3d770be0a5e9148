"""Processes to run work in: one on each core, or those of a Dask cluster."""

import contextlib
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any

from reconf_gym.errors import InputError, import_extra
from reconf_gym.jit.threads import available_cores

_ATTEMPTS = 3
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextlib.contextmanager
def open_executor(scheduler: str | None = None) -> Iterator[Executor]:
    """Yield an executor with a process for each core, or one on a Dask cluster.

    In both, a task whose worker is killed runs again, and tasks may be lambdas or closures.
    Leaving the block stops the local processes at once, whatever they are doing.

    Args:
        scheduler: The address of a Dask scheduler.
    """
    if scheduler is None:
        with contextlib.closing(_EveryCore()) as executor:
            yield executor
        return
    distributed = import_extra("distributed", "dask")
    with contextlib.ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask logs tracebacks for the failures that we report in a line
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
        yield stack.enter_context(client).get_executor(pure=False)


class _EveryCore(ThreadPoolExecutor):
    """Each thread hands its tasks to a process of its own. In one pool of processes, the death of
    any would fail the tasks of all."""

    def __init__(self) -> None:
        super().__init__(available_cores())
        self._processes: dict[int, Any] = {}
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return super().submit(self._run, function, *args, **kwargs)

    def close(self) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.shutdown(kill_workers=True)

    def _run(self, /, *args: Any, **kwargs: Any) -> Any:
        import loky

        thread = threading.get_ident()
        for _ in range(_ATTEMPTS):
            try:
                with self._lock:
                    if self._closed:
                        return None
                    if thread not in self._processes:
                        self._processes[thread] = loky.ProcessPoolExecutor(
                            1, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
                        )
                    future = self._processes[thread].submit(*args, **kwargs)
                return future.result()
            except BrokenExecutor as error:
                with self._lock:
                    self._processes.pop(thread, None)
                cause = error
        raise BrokenExecutor(f"a task ended {_ATTEMPTS} workers in a row: {cause}") from cause


def _start_worker(parent: int) -> None:
    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=exit_with_parent, daemon=True).start()
