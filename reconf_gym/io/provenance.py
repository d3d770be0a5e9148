"""What reports and agents record so that they can be reproduced."""

import functools
import hashlib
import math
import os
import platform
from collections.abc import Mapping
from fractions import Fraction
from importlib import metadata
from typing import Any

import numpy as np


def versions(*more: str) -> dict[str, str]:
    packages = ("reconf-gym", "gymnasium", "numpy", "numba", *more)
    return {"python": platform.python_version(), **{name: _version(name) for name in packages}}


def plain_data(value: Any, depth: int = 0) -> Any:
    """Describe a setting in JSON's terms: data as it is, and other objects by their attributes."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike | Fraction):
        return str(value)
    if not isinstance(value, type) and hasattr(value, "_identifying_arrays"):  # an Instance
        return f"{value!r} {array_digest(*value._identifying_arrays())}"
    if isinstance(value, np.ndarray):
        return plain_data(value.tolist()) if value.size <= 32 else f"array {array_digest(value)}"
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    if depth > 6:
        return type(value).__qualname__
    if isinstance(value, Mapping):
        return {str(key): plain_data(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item, depth + 1) for item in value]
    attributes = getattr(value, "__dict__", {})
    return plain_data({"class": type(value).__qualname__, **attributes}, depth)


def array_digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(array.tobytes())
    return f"sha256:{digest.hexdigest()[:16]}"


@functools.cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
