"""Fills a cold cache on a second core. Numba compiles one function at a time in a process."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

from reconf_gym.jit.threads import available_cores


@contextlib.contextmanager
def compiled_ahead(module: str, *arguments: str) -> Iterator[None]:
    """Once the block has to compile one of our kernels, run `python -m module` beside it. That
    should use the kernels which the block will need last. A warm start pays nothing."""
    with contextlib.ExitStack() as running:
        if available_cores() > 1:
            starter = _Starter([sys.executable, "-P", "-m", module, *arguments], running)
            running.enter_context(event.install_listener("numba:compile", starter))
        yield


class _Starter(event.Listener):
    def __init__(self, command: list[str], running: contextlib.ExitStack) -> None:
        self._command, self._running, self._started = command, running, False

    def on_start(self, compiling: Any) -> None:
        if self._started or not compiling.data["dispatcher"].__module__.startswith("reconf_"):
            return
        self._started, quiet = True, subprocess.DEVNULL
        with contextlib.suppress(OSError):  # the block will compile it all
            process = subprocess.Popen(self._command, stdin=quiet, stdout=quiet, stderr=quiet)
            self._running.enter_context(process)
            self._running.callback(process.kill)

    def on_end(self, _: Any) -> None:
        pass
