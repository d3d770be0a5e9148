"""What makes compiling quick: arrays made in place, and helpers with no machine code."""

import numba
import numpy as np
import pytest

from reconf_gym.jit.allocating import empty, zeros
from reconf_gym.jit.caching import harden
from reconf_gym.jit.calling import address_of
from reconf_gym.jit.linking import HelperCompiler

RECORD = np.dtype([("small", "i4"), ("large", "f8")], align=True)


def test_new_arrays_are_laid_out_as_numpy_would():
    @numba.njit
    def make(few, count):
        return zeros(few, np.bool_), zeros((2, count, few), RECORD), empty((count, 0), np.float32)

    for _ in range(2):  # the second time, the memory has been used
        flags, records, nothing = make(np.uint32(3), 5)
        for made, expected in (flags, np.zeros(3, bool)), (records, np.zeros((2, 5, 3), RECORD)):
            assert (made.dtype, made.strides) == (expected.dtype, expected.strides)
            assert np.array_equal(made, expected)
        assert (nothing.shape, nothing.dtype) == ((5, 0), np.float32)
        flags[:], records["large"] = True, 1
        del flags, records, made


def test_too_large_an_array_raises():
    with pytest.raises(MemoryError):
        numba.njit(lambda count: empty(count, np.int64))(2**58)


def halved(number):
    if number % 2:
        raise ValueError("odd")
    return number // 2


def as_helper(function):
    compiled = numba.njit(no_cpython_wrapper=True, pipeline_class=HelperCompiler)(function)
    harden(compiled, cached=True)
    return compiled


def test_a_helper_works_in_new_callers_whether_compiled_or_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def caller_of(helper):
        return numba.njit(lambda number: helper(number) + 1)

    for hits in (0, 1):
        helper = as_helper(halved)
        caller = caller_of(helper)
        assert caller(6) == 4
        with pytest.raises(ValueError, match="odd"):
            caller(3)
        assert sum(helper.stats.cache_hits.values()) == hits


def test_a_helper_has_no_address():
    with pytest.raises(TypeError, match="make it a kernel"):
        address_of(as_helper(halved), 0)
