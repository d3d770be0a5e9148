"""From the stages that a file states to those of an instance."""

from fractions import Fraction

import numpy as np

from reconf_gym.model import limits
from reconf_gym.model.stages import Stages
from reconf_gym.traces.flows import Waits


def start_givers(waits: Waits, release: np.ndarray) -> np.ndarray:
    """Return whose start each flow has: its own or, if it states none, the earliest of its run."""
    givers = np.arange(len(release))
    if waits.timed is None:
        return givers
    stages = Stages(waits.stage.copy(), waits.after.copy(), np.zeros(waits.count, np.int64))
    run = stages.component[waits.stage]
    timed = np.flatnonzero(waits.timed)
    timed = timed[release[timed].argsort(kind="stable")]
    runs, firsts = np.unique(run[timed], return_index=True)
    earliest = np.zeros(waits.count, np.int64)  # a run with no start is a cycle, refused later
    earliest[runs] = timed[firsts]
    return np.where(waits.timed, givers, earliest[run])


def stage_arguments(
    waits: Waits, slot: Fraction | None, release: np.ndarray, kept: np.ndarray
) -> dict[str, np.ndarray]:
    """Return `Instance`'s `stage`, `after` and `gap`. A dropped flow leaves an empty stage."""
    gap = np.zeros(waits.count, np.int64)
    if waits.gap is not None:
        scale = waits.gap_seconds / slot if waits.gap_seconds and slot else Fraction(1)
        gap = waits.gap.ceil(limits.MAX_RELEASE, scale)
    # An empty stage has no release, so it waits for its start on one that lasts until then.
    start, dropped = np.zeros(waits.count, np.int64), ~kept
    if waits.timed is not None:
        dropped &= waits.timed
    np.maximum.at(start, waits.stage[dropped], release[dropped])
    start[waits.stage[kept]] = 0
    late = np.flatnonzero(start)
    clocks = np.column_stack([late, waits.count + np.arange(len(late))])
    return {
        "stage": waits.stage[kept],
        "after": np.concatenate([waits.after, clocks]),
        "gap": np.append(gap, start[late]),
    }
