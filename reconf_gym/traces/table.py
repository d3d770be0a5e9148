"""From the cells of a table's columns to flows, whatever kind of file held them."""

import re
from fractions import Fraction

import numpy as np
import pyarrow.compute as pc

from reconf_gym.model import limits
from reconf_gym.traces import labels, names, plausibility, timestamps
from reconf_gym.traces.column import Column, as_numpy
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured, Slotted
from reconf_gym.traces.layout import Field, Layout
from reconf_gym.traces.notation import in_plain_notation
from reconf_gym.traces.source import shown

_MAX_START = 10**11  # as seconds, the year 5138; as milliseconds, 1973
_SERIAL_DATES = range(40_000, 50_000)  # the years 2009 to 2036, in a spreadsheet's days


def positions(layout: Layout) -> dict[str, int]:
    return {role: field.position for role, field in layout.items()}


def to_flows(table: dict[str, Column], layout: Layout, usual_mark: str | None) -> Flows:
    """Read `table`, which has a column for each role of `layout`, and empty it to free memory."""
    named = not names.are_numbered(table["src"], table["dst"])
    dated = "start" in table and _is_dated(table["start"])
    textual = {"src": named, "dst": named, "start": dated, "group": True}
    numeric = [role for role in table if not textual.get(role)]
    table.update(
        zip(numeric, in_plain_notation([table[role] for role in numeric], usual_mark), strict=True)
    )

    demand: Slotted | Measured
    if "size" in table:
        size = table.pop("size").whole(1, limits.MAX_SIZE)
        demand = Slotted(size, table.pop("release").whole(0, limits.MAX_RELEASE))
    else:
        demand = _measured(table.pop("bytes"), table.pop("start"), layout, dated)
    weight = table.pop("weight").weights() if "weight" in table else None
    group = _group_numbers(table.pop("group")) if "group" in table else None
    src, dst = table.pop("src"), table.pop("dst")
    src_ids, dst_ids, node_names = (
        names.number_names(src, dst) if named else (src.whole(), dst.whole(), None)
    )
    flows = Flows(
        src_ids,
        dst_ids,
        demand,
        src.line_of,
        weight,
        names=node_names,
        group=group,
        group_is_sure=group is None or _names_coflows(layout["group"]),
    )
    if "start" in layout and not dated and not layout["start"].meaning.stated:
        label = labels.gist(layout["start"].label)
        advice = "state its unit in its name or in columns=, such as start_us or start_ns"
        if not layout["start"].meaning.asked:
            advice = f"state its unit, such as columns='start_us={label}' or 'start_ns={label}'"
        plausibility.question_times(src.source, flows, advice)
    return flows


def _measured(volume: Column, start: Column, layout: Layout, dated: bool) -> Measured:
    volume_field, start_field = layout["bytes"], layout["start"]
    volume_bytes, start_seconds = volume_field.meaning.scale, start_field.meaning.scale
    assumed = {}
    if not volume_field.meaning.stated:
        unit = "bytes" if volume_bytes == 1 else f"multiples of {int(volume_bytes):,} bytes"
        name = "bytes" if volume_bytes == 1 else f"bytes*{volume_bytes}"
        assumed[f"{shown(volume_field.label)} as {unit}"] = name, volume_field
    if dated:
        starts, start_seconds = timestamps.elapsed_seconds(start), Fraction(1)
    elif start_field.meaning.stated:
        starts = start.exact()
    else:
        starts = _seconds(start)
        if not start_field.meaning.asked and labels.gist(start_field.label) != "start":
            assumed[f"{shown(start_field.label)} as seconds"] = "start_s", start_field
    if assumed:
        stating = " ".join(f"{name}={labels.gist(field.label)}" for name, field in assumed.values())
        volume.source.note(
            f"read {' and '.join(assumed)}, which the header does not state; confirm that with "
            f"columns={stating!r}, or name other units there"
        )
    whole = volume_bytes == 1 and labels.gist(volume_field.label) == "bytes"
    volumes = Exact(volume.whole()) if whole else volume.exact()
    return Measured(volumes, starts, volume_bytes, start_seconds)


def _is_dated(start: Column) -> bool:
    first = start.cells[0].as_py()
    return ":" in first or bool(re.fullmatch(timestamps.DATE, first))


def _seconds(start: Column) -> Exact:
    seconds = start.exact()
    rounded = seconds.ceil(_MAX_START)
    start.require(
        rounded <= _MAX_START,
        "is too large for seconds; state its unit in its name or in columns=, such as start_ms",
    )
    if int(rounded.min()) in _SERIAL_DATES and int(rounded.max()) in _SERIAL_DATES:
        start.source.note("start is read as seconds, but resembles a spreadsheet's dates in days")
    return seconds


def _group_numbers(column: Column) -> np.ndarray:
    """Give equal labels one number, and each empty cell a number of its own."""
    # A spreadsheet or pandas may write 3.0 for 3.
    cells = pc.replace_substring_regex(column.cells, r"^([0-9]+)[.,]0+$", r"\1")
    numbers = as_numpy(cells.dictionary_encode().indices).astype(np.int64)
    empty = as_numpy(pc.binary_length(cells)) == 0
    numbers[empty] = -1 - np.arange(empty.sum())
    return numbers


def _names_coflows(field: Field) -> bool:
    return field.meaning.asked or "coflow" in labels.gist(field.label)
