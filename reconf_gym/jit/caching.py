"""Makes compiling safe from a damaged or full cache folder and from Ctrl-C, and shares it
between processes."""

import contextlib
import gc
import pickle
import signal
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, event

_GLANCE, _LONGEST_WAIT = 0.1, 60  # seconds; the other process may have been suspended


def harden(kernel: Any, cached: bool) -> None:
    """Give a Numba function a cache that cannot fail, and let Ctrl-C stop its compiling."""
    if cached:
        with contextlib.suppress(RuntimeError, OSError):  # no folder for a cache is writable
            kernel._cache = cache = _ForgivingCache(kernel.py_func)
            kernel.compile = cache.taking_turns()(kernel.compile)
    kernel.compile = _compiling()(kernel.compile)


class _ForgivingCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_file)
        self._own = threading.local()

    @contextlib.contextmanager
    def taking_turns(self) -> Iterator[None]:
        """Around a compile: give up the turn that `load_overload` may take."""
        with contextlib.ExitStack() as self._own.turn:
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """On a miss, first wait for any other process that is compiling the same function."""
        if (found := super().load_overload(sig, target_context)) is not None:
            return found
        import filelock  # only a cold start needs it

        lock = filelock.FileLock(Path(self.cache_path, f"{self._impl.filename_base}.lock"))
        with contextlib.suppress(OSError, NotImplementedError):  # there may be no locks here
            for _ in range(int(_LONGEST_WAIT / _GLANCE)):
                with contextlib.suppress(filelock.Timeout):
                    self._own.turn.enter_context(lock.acquire(_GLANCE))
                    break
                if isinstance(held := signal.getsignal(signal.SIGINT), _HeldInterrupt):
                    held.on_start(None)
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # the next process will compile again
            super().save_overload(sig, data)


class _CheckedFiles:
    """Stores each entry with its key and a checksum. Numba trusts whatever file its index names,
    but that may be damaged, or hold the code of a process that saved at the same moment."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        packed = self._files._dump((key, data))
        entry = zlib.crc32(packed), packed
        try:
            self._files.save(key, entry)
        except OSError:
            raise
        except Exception:  # a damaged index can raise nearly anything as it is unpickled
            self.flush()
            self._files.save(key, entry)

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):
            checksum, packed = self._files.load(key)
            if checksum == zlib.crc32(packed):
                saved_for, data = pickle.loads(packed)
                return data if saved_for == key else None
        return None


class _HeldInterrupt(event.Listener):
    """Holds Ctrl-C back until Numba is between two passes. Raised in a callback from LLVM, it
    would be lost or become a `RuntimeError`."""

    def __init__(self, handler: Callable[..., Any]) -> None:
        self._handler, self._held = handler, False

    def __call__(self, *_: Any) -> None:
        self._held = True

    def on_start(self, _: Any) -> None:
        if self._held and threading.current_thread() is threading.main_thread():
            self._held = False
            self._handler(signal.SIGINT, None)

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()  # looking for cycles among Numba's objects would take a tenth of the time
    try:
        with _interruptible():
            yield
    finally:
        if collecting:
            gc.enable()


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    handler = signal.getsignal(signal.SIGINT)
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or not callable(handler) or isinstance(handler, _HeldInterrupt):
        yield
        return
    held = _HeldInterrupt(handler)
    signal.signal(signal.SIGINT, held)
    try:
        with event.install_listener("numba:run_pass", held):
            yield
    finally:
        signal.signal(signal.SIGINT, handler)
        held.on_start(None)
