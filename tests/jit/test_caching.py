"""Compiling survives a damaged or full cache, and Ctrl-C."""

import errno
import signal
import subprocess
import threading
from unittest import mock

import filelock
import numba
import pytest
from numba.core import caching, codegen

from reconf_gym.jit import warming
from reconf_gym.jit.caching import harden


def double(number):
    return 2 * number


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Each call gives the function as a new process would meet it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def kernel():
        compiled = numba.njit(double)
        harden(compiled, cached=True)
        return compiled

    return kernel


def was_cached(kernel):
    return sum(kernel.stats.cache_hits.values()) == 1


DAMAGES = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "partly zeroed": lambda data: data[:-300] + bytes(200) + data[-100:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_replaced(fresh, tmp_path, suffix, damage):
    assert fresh()(1) == 2
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    second, third = fresh(), fresh()
    assert second(2) == 4 and not was_cached(second)
    assert third(3) == 6 and was_cached(third)


def test_code_for_other_types_is_not_loaded(fresh, tmp_path):
    """Two processes that save at the same moment can choose the same file."""
    kernel = fresh()
    assert (kernel(1), kernel(0.25)) == (2, 0.5)
    for_whole, for_real = sorted(tmp_path.rglob("*.nbc"))
    for_real.write_bytes(for_whole.read_bytes())
    assert fresh()(0.25) == 0.5


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_full_disk_leaves_it_uncached(fresh, monkeypatch, step):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, step, fail)
    assert fresh()(1) == fresh()(1) == 2


def test_ctrl_c_in_a_callback_from_llvm_arrives_as_itself(fresh, monkeypatch):
    kernel, handler = fresh(), signal.getsignal(signal.SIGINT)

    def interrupted(library, name, value):
        if name == "_compiled" and value:  # set by the callback that hands over the machine code
            signal.raise_signal(signal.SIGINT)
        object.__setattr__(library, name, value)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(codegen.CPUCodeLibrary, "__setattr__", interrupted)
        kernel(1)
    assert signal.getsignal(signal.SIGINT) is handler
    assert kernel(2) == 4


def test_a_process_waits_for_another_that_is_compiling_the_same(fresh, tmp_path):
    fresh()(1)
    (index,) = tmp_path.rglob("*.nbi")
    saved = index.read_bytes()
    index.unlink()
    lock = filelock.FileLock(index.with_suffix(".lock"), thread_local=False)
    lock.acquire()
    threading.Timer(0.3, lambda: (index.write_bytes(saved), lock.release())).start()
    waiting = fresh()
    assert waiting(2) == 4 and was_cached(waiting)


@pytest.mark.parametrize("module, started", [("reconf_gym.any", True), ("users_own", False)])
def test_only_our_own_compiling_starts_a_second_process(monkeypatch, module, started):
    monkeypatch.setattr(warming, "available_cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", popen := mock.MagicMock())
    monkeypatch.setattr(double, "__module__", module)
    with warming.compiled_ahead("some.module", "word"):
        assert not popen.called
        kernel = numba.njit(double)
        assert (kernel(1), kernel(0.5)) == (2, 1)
    assert popen.call_count == popen.return_value.kill.call_count == started
