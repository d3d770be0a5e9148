"""Dense order: by weight over remaining size, the highest first and ties by row."""

import numpy as np

from reconf_gym.jit.allocating import empty
from reconf_gym.jit.compiling import helper
from reconf_gym.jit.sorting import descending

_BELOW_ANY = 2.0**-400  # it takes any density below all others, and rounds none


@helper
def dense_order(jobs: np.ndarray, rows: np.ndarray, alive: int) -> np.ndarray:
    """Return these rows, which are in order and unfinished, in dense order. Those from `alive` on
    are announced, and come last."""
    density = empty(len(rows), np.float64)
    for place, row in enumerate(rows):
        density[place] = jobs[row].weight / jobs[row].remaining
        density[place] *= 1.0 if row < alive else _BELOW_ANY
    order = descending(density)
    for place in range(len(order)):
        order[place] = rows[order[place]]
    return order


@helper
def unfinished_rows(jobs: np.ndarray) -> np.ndarray:
    rows, count = empty(len(jobs), np.uint32), 0
    for row in range(len(jobs)):
        rows[count] = row
        count += jobs[row].remaining > 0
    return rows[:count]
