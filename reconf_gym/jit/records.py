"""Record arrays, which give fields names and pass to Numba ten times faster than a named tuple."""

import functools
from typing import Any

import numpy as np

Record = Any


def record_type(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


def as_bytes(records: np.ndarray) -> np.ndarray:
    """Return a view that NumPy copies many times faster, since it sees no fields."""
    return records.view(_void(records.itemsize))


@functools.cache
def _void(size: int) -> np.dtype:
    return np.dtype((np.void, size))
