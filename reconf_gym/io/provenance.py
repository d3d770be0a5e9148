"""What reports and agents record so that they can be reproduced."""

import functools
import hashlib
import math
import os
import platform
import sys
from collections.abc import Mapping
from fractions import Fraction
from importlib import metadata
from typing import Any

import numpy as np

_DEEPEST = 8  # an object may hold itself


def versions(*more: str) -> dict[str, str]:
    """Return the versions of Python and of the packages that a result depends on.

    Args:
        *more: Other packages to include.

    Examples:
        >>> list(versions("torch"))
        ['python', 'reconf-gym', 'gymnasium', 'numpy', 'numba', 'torch']
    """
    packages = ("reconf-gym", "gymnasium", "numpy", "numba", *more)
    return {"python": platform.python_version(), **{name: _version(name) for name in packages}}


def plain_data(value: Any) -> Any:
    """Describe a setting in JSON's terms. Data stays as it is, and a large array becomes a digest.

    An object is described by its class and by what its `provenance()` states, as a workload's
    and its parts' do. A torch module has a digest of its weights, and any other object its public
    attributes.

    Args:
        value: Anything.

    Examples:
        >>> from reconf_gym.workloads import PowerLawSizes
        >>> plain_data({"sizes": PowerLawSizes(8)})
        {'sizes': {'class': 'PowerLawSizes', 'max_size': 8, 'exponent': 1.6}}
    """
    return _described(value, 0)


def is_torch_module(value: Any) -> bool:
    torch = sys.modules.get("torch")  # there is none unless the user has imported torch
    return torch is not None and isinstance(value, torch.nn.Module)


def _described(value: Any, depth: int) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike | Fraction):
        return str(value)
    if isinstance(value, np.ndarray):
        return plain_data(value.tolist()) if value.size <= 32 else f"array {array_digest(value)}"
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    if depth > _DEEPEST:
        return type(value).__qualname__
    if isinstance(value, Mapping):
        return {str(key): _described(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_described(item, depth + 1) for item in value]
    if isinstance(stated := _stated_by(value), str):
        return stated
    return _described({"class": type(value).__qualname__, **stated}, depth)


def _stated_by(value: Any) -> Mapping[str, Any] | str:
    if is_torch_module(value):
        tensors = (each for each in value.state_dict().values() if hasattr(each, "detach"))
        return {"weights": array_digest(*(x.detach().cpu().double().numpy() for x in tensors))}
    if callable(getattr(value, "provenance", None)):
        return value.provenance()
    return {name: x for name, x in getattr(value, "__dict__", {}).items() if name[0] != "_"}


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
