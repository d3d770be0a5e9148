"""Flows that wait on others, as the columns of a table state them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyarrow.compute as pc

from reconf_gym.traces.column import Column, as_numpy
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Waits
from reconf_gym.traces.layout import Layout

_SEPARATOR = r"\s*;\s*|,?\s+"  # a bare comma may be decimal
_WITH_POINT = r"^([0-9]+)\.00?$"  # pandas writes 3.0 for 3 in a column with empty cells


def from_columns(table: dict[str, Column], layout: Layout) -> Waits | None:
    """Take out the columns that name stages and their waits, if there are any."""
    if not table.keys() & {"after", "gap"}:
        return None
    rows, line_of = len(table["src"]), table["src"].line_of
    stage, after = np.arange(rows), np.empty((0, 2), np.int64)
    if role := next((role for role in ("id", "stage") if role in table), None):
        names = table.pop(role).replaced(_WITH_POINT, r"\1")
        stage = names.first_alike()
        if role == "id":
            names.require_distinct(
                f"is used twice; if the flows that share it form a stage, give "
                f"{layout.advice({layout.fields['id'].position: 'stage'})}",
            )
        if "after" in table:
            row, awaited = _awaited(table.pop("after"), names)
            after = np.column_stack([stage[row], awaited])
    firsts, stage = np.unique(stage, return_inverse=True)
    return Waits(stage, firsts.searchsorted(after), len(firsts), lambda at: line_of(firsts[at]))


def with_gaps(waits: Waits, gaps: Column, seconds: Fraction | None) -> Waits:
    """Give each stage the gap on its rows, of which some may leave it empty."""
    values, stated = gaps.or_zero().exact(), np.flatnonzero(gaps.filled())
    if seconds is None:
        gaps.require(values.is_whole(), "is not a whole number of slots")
    by_stage = np.zeros_like(values.numerator)
    np.maximum.at(by_stage, waits.stage[stated], values.numerator[stated])
    gaps.take(stated).require(
        by_stage[waits.stage[stated]] == values.numerator[stated],
        "differs from that of another flow of its stage",
    )
    return replace(waits, gap=Exact(by_stage, values.denominator), gap_seconds=seconds)


def _awaited(lists: Column, names: Column) -> tuple[np.ndarray, np.ndarray]:
    """Return each wait's row, and the first row with the name that it waits on."""
    names.require(~names.matches(r".*[\s;].*"), "holds a space or a semicolon, which part names")
    cells = lists.replaced(r"[\[\]']|^-$", "").cells  # as Python prints a list, or a dash for none
    split = pc.split_pattern_regex(cells, _SEPARATOR)
    row = as_numpy(pc.list_parent_indices(split))
    words = Column(lists.source, "the wait on", split.flatten(), lambda at: lists.line_of(row[at]))
    filled = np.flatnonzero(words.filled())
    words = words.take(filled).replaced(_WITH_POINT, r"\1")
    awaited = words.index_in(names.cells)
    words.require(
        awaited >= 0,
        f"names no {names.name} of this file; part names by spaces or semicolons, and leave the "
        f"cell empty for none",
    )
    return row[filled], awaited
