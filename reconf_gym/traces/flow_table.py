"""From the cells of a table's columns to flows, whatever kind of file held them."""

import itertools
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

from reconf_gym.model import limits
from reconf_gym.traces import dependencies, labels, names, plausibility, timestamps
from reconf_gym.traces.column import Column
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured, Slotted, Waits
from reconf_gym.traces.layout import Layout
from reconf_gym.traces.notation import in_plain_notation
from reconf_gym.traces.source import Source, shown

_SERIAL_DATES = range(40_000, 50_000)  # the years 2009 to 2036, in a spreadsheet's days
_MAX_START = 10**11  # as seconds, the year 5138; as milliseconds, 1973


def to_flows(table: dict[str, Column], layout: Layout, usual_mark: str | None) -> Flows:
    """Read `table`, which has a column for each role of `layout`, and empty it to free memory."""
    source, fields = table["src"].source, layout.fields
    time = "release" if "size" in table else "start"
    if waits := dependencies.from_columns(table, layout):
        table[time], waits = _with_every_start(table.get(time), table["src"], waits)
    named = not names.are_numbered(table["src"], table["dst"])
    dated = "start" in table and _is_dated(table["start"])
    textual = {"src": named, "dst": named, "start": dated, "group": True}
    numeric = [role for role in table if not textual.get(role)]
    table.update(
        zip(numeric, in_plain_notation([table[role] for role in numeric], usual_mark), strict=True)
    )

    demand: Slotted | Measured
    if "size" in table:
        size = table.pop("size").whole(0 if waits else 1, limits.MAX_SIZE)
        renamed = {"size": "bytes", "release": "start_s"}
        as_measured = {fields[role].position: renamed[role] for role in renamed if role in fields}
        release = table.pop("release").whole(0, limits.MAX_RELEASE)
        demand = Slotted(size, release, layout.advice(as_measured))
    else:
        _require_units(source, layout, dated)
        demand = _measured(table.pop("bytes"), table.pop("start"), layout, dated)
    if waits and "gap" in table:
        waits = dependencies.with_gaps(waits, table.pop("gap"), _gap_seconds(source, layout, dated))
    weight = table.pop("weight").weights() if "weight" in table else None
    group, without_groups = None, ""
    if "group" in table:
        # A spreadsheet or pandas may write 3.0 for 3.
        group = table.pop("group").replaced(r"^([0-9]+)[.,]0+$", r"\1").first_alike()
        without_groups = layout.advice({fields["group"].position: "_"})
    src, dst = table.pop("src"), table.pop("dst")
    src_ids, dst_ids, node_names = (
        names.number_names(src, dst, _if_distinct(layout))
        if named
        else (src.whole(), dst.whole(), None)
    )
    return Flows(
        src_ids,
        dst_ids,
        demand,
        src.line_of,
        weight,
        names=node_names,
        group=group,
        without_groups=without_groups,
        waits=waits,
    )


def _with_every_start(start: Column | None, src: Column, waits: Waits) -> tuple[Column, Waits]:
    """A flow that waits need not state a start. It gets a stand-in, until its run is known."""
    if start is None or not start.filled().any():
        return src.replaced("(?s)^.*$", "0"), waits
    timed = start.filled() | ~np.isin(waits.stage, waits.after[:, 0])
    rows = np.where(timed, np.arange(len(start)), start.filled().argmax())
    return start.take(rows), replace(waits, timed=timed)


def _gap_seconds(source: Source, layout: Layout, dated: bool) -> Fraction | None:
    """Return the unit of the gaps, or `None` for slots."""
    gap, start = layout.fields["gap"], layout.fields.get("start")
    if "size" in layout.fields:
        if gap.meaning.stated:
            raise source.error(
                f"its sizes are in units, so its gaps must be slots; give "
                f"{layout.advice({gap.position: 'gap'})} if they are, or call the sizes bytes"
            )
        return None
    if not gap.meaning.stated and start and not dated and start.meaning.scale != 1:
        raise source.error(
            f"{shown(gap.label)} states no unit, and {shown(start.label)} is not in seconds; give "
            f"{layout.advice({gap.position: 'gap_s'})} for seconds (or write _ms, _us or _ns)"
        )
    return gap.meaning.scale


def _require_units(source: Source, layout: Layout, dated: bool) -> None:
    """Refuse a name that leaves its unit open. Only our own `start` has one by definition."""
    doubtful, start = [layout.fields["bytes"]], layout.fields.get("start")
    if start and not (dated or start.meaning.asked or labels.gist(start.label) == "start"):
        doubtful.append(start)
    unstated = [field for field in doubtful if not field.meaning.stated]
    if not unstated:
        return
    choices = itertools.product(*(labels.readings(f.label, f.meaning).items() for f in unstated))
    offers = (
        f"{layout.advice({f.position: name for f, (name, _) in zip(unstated, each, strict=True)})} "
        f"for {' and '.join(what for _, what in each)}"
        for each in choices
    )
    columns = " and ".join(shown(field.label) for field in unstated)
    raise source.error(
        f"the header does not fix the unit of {columns}; give {', or '.join(offers)}"
    )


def _measured(volume: Column, start: Column, layout: Layout, dated: bool) -> Measured:
    volume_field, start_field = layout.fields["bytes"], layout.fields.get("start")
    volume_bytes, start_seconds = volume_field.meaning.scale, Fraction(1)
    starts = timestamps.elapsed_seconds(start) if dated else start.exact()
    if start_field and not dated:
        start_seconds = start_field.meaning.scale
        if not start_field.meaning.stated:
            _require_seconds(start, starts, layout)
    whole = volume_bytes == 1 and labels.gist(volume_field.label) == "bytes"
    volumes = Exact(volume.whole()) if whole else volume.exact()
    return Measured(volumes, starts, volume_bytes, start_seconds)


def _is_dated(start: Column) -> bool:
    first = start.cells[0].as_py()
    return ":" in first or bool(re.fullmatch(timestamps.DATE, first))


def _require_seconds(start: Column, values: Exact, layout: Layout) -> None:
    def advice(name: str) -> str:
        return layout.advice({layout.fields["start"].position: name})

    confirm = f"if they are seconds, give {advice('start_s')}; if not, write _ms, _us or _ns for _s"
    rounded = values.ceil(_MAX_START)
    start.require(rounded <= _MAX_START, f"is too large for seconds; {confirm}")
    if int(rounded.min()) in _SERIAL_DATES and int(rounded.max()) in _SERIAL_DATES:
        raise start.source.error(
            f"its starts resemble a spreadsheet's dates; if they are days, give "
            f"{advice('start_s*86400')}; {confirm}"
        )
    if doubt := plausibility.too_long(values, Fraction(1)):
        raise start.source.error(f"{doubt}; {confirm}")


def _if_distinct(layout: Layout) -> str | None:
    """Return how to have names taken exactly as they are written, unless the caller did that."""
    src = layout.fields["src"]
    asked = layout.named.by_label.values() or layout.named.in_order
    return None if "src_name" in asked else f"give {layout.advice({src.position: 'src_name'})}"
