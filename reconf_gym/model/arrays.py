"""Two NumPy idioms for items that come in runs or groups."""

import numpy as np


def ranks_in_runs(counts: np.ndarray) -> np.ndarray:
    """Return `0 .. count - 1` for each count, one range after another.

    Args:
        counts: The length of each run of items.

    Examples:
        >>> ranks_in_runs(np.array([2, 3])).tolist()
        [0, 1, 0, 1, 2]
    """
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def largest_of_each_group(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the largest value in each group.

    Args:
        group: Each item's group, numbered from 0.
        values: Each item's value, at least 0.

    Examples:
        >>> largest_of_each_group(np.array([0, 1, 0]), np.array([4, 2, 7])).tolist()
        [7, 2]
    """
    largest = np.zeros(group.max(initial=-1) + 1, values.dtype)
    np.maximum.at(largest, group, values)
    return largest
