"""Two NumPy idioms for items that come in runs or groups."""

import numpy as np


def ranks_in_runs(counts: np.ndarray) -> np.ndarray:
    """Return `0 .. count - 1` for each count, one range after another."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def largest_of_each_group(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return an entry for each group, given groups numbered from 0 and values of at least 0."""
    largest = np.zeros(group.max(initial=-1) + 1, values.dtype)
    np.maximum.at(largest, group, values)
    return largest
