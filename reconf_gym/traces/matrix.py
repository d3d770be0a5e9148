"""Traffic matrices, from an array or a file, as the pairs of nodes that have traffic."""

from typing import Any, NamedTuple

import numpy as np

from reconf_gym.errors import InputError
from reconf_gym.io import files
from reconf_gym.model import limits
from reconf_gym.traces.source import Source

MAX_SHARE = 1e100


class Entries(NamedTuple):
    src: np.ndarray
    dst: np.ndarray
    share: np.ndarray
    nodes: int
    may_grow: bool  # a list of pairs does not say whether idle nodes follow its last


def entries_of(matrix: Any) -> Entries:
    """Return the entries of a square array."""
    try:
        array = np.asarray(matrix)
    except ValueError:  # ragged
        array = np.empty(0)
    if array.dtype.kind not in "biuf" or array.ndim != 2 or len(set(array.shape)) != 1:
        raise InputError("a traffic matrix must be a square array of numbers, or a file's path")
    if array.size > limits.MAX_JOBS:
        raise InputError(
            f"a traffic matrix may have {limits.MAX_JOBS:,} entries, not {array.size:,}"
        )
    array = array.astype(np.float64)
    if not (valid := (array >= 0) & (array <= MAX_SHARE)).all():
        src, dst = np.argwhere(~valid)[0]
        raise InputError(
            f"matrix[{src}][{dst}] must be from 0 to {MAX_SHARE:g}, not {array[src, dst]}"
        )
    src, dst = array.nonzero()
    return _between_nodes(Entries(src, dst, array[src, dst], len(array), may_grow=False))


def read_matrix(path: files.PathLike) -> Entries:
    """Return the entries of a file that holds a square table, or a row for each pair."""
    from reconf_gym.traces.matrix_table import read_entries  # imports Arrow, which is slow to load

    source = Source(path)
    entries = Entries(*read_entries(source, MAX_SHARE))
    try:
        kept = _between_nodes(entries)
    except InputError as error:
        raise source.error(str(error)) from error
    if local := entries.share[entries.src == entries.dst].sum() / entries.share.sum():
        source.note(f"left out the {100 * local:.3g}% of its traffic that stays within a node")
    source.issue_warnings()
    return kept


def _between_nodes(entries: Entries) -> Entries:
    kept = (entries.src != entries.dst) & (entries.share > 0)
    if not kept.any():
        raise InputError("the traffic matrix has no traffic between two different nodes")
    return entries._replace(src=entries.src[kept], dst=entries.dst[kept], share=entries.share[kept])
