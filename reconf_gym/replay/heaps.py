"""Skew heaps of records with `key`, `left` and `right`. The least key is on top, then the least
index. A heap is known by the index of its top, and -1 is an empty one."""

import numpy as np

from reconf_gym.jit.compiling import as_int64, in_place_helper


@in_place_helper
def pushed(entries: np.ndarray, top: int, index: int) -> int:
    entries[index].left = entries[index].right = -1
    return _merged(entries, as_int64(top), as_int64(index))


@in_place_helper
def popped(entries: np.ndarray, top: int) -> int:
    return _merged(entries, as_int64(entries[top].left), as_int64(entries[top].right))


@in_place_helper
def _merged(entries: np.ndarray, one: int, other: int) -> int:
    top = parent = as_int64(-1)
    while max(one, other) >= 0:
        if one < 0 or (other >= 0 and (entries[other].key, other) < (entries[one].key, one)):
            one, other = other, one
        if parent < 0:
            top = one
        else:
            entries[parent].left = one
        if other < 0:
            break
        parent, one = one, as_int64(entries[one].right)
        entries[parent].right = entries[parent].left
    return top
