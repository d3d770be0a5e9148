"""Dates with times of day, as exact seconds."""

import contextlib
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reconf_gym.traces.column import Column, as_numpy
from reconf_gym.traces.exact import SAFE_INT, Exact

_NAMED_MONTH = r"[0-9]{1,2}[ -][A-Za-z]{3,9}[ -][0-9]{2,4}|[A-Za-z]{3,9} [0-9]{1,2},? [0-9]{4}"
DATE = r"[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{1,4}|[0-9]{1,4}\.[0-9]{1,2}\.[0-9]{1,4}|" + _NAMED_MONTH
_TIMESTAMP = (
    rf"(?P<date>{DATE})(?:(?:[Tt]|,? +)(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))? ?(?P<half>(?:[AaPp][Mm])?)"
    r" ?(?P<zone>[Zz]|UTC|GMT|[+-](?:[01][0-9]|2[0-3])(?::?[0-5][0-9])?)?)?"
)
_DATE_LAYOUTS = [
    *(f"%Y{gap}%m{gap}%d" for gap in "-/."),
    *(
        gap.join(order)
        for gap in "-/."
        for year in ("%Y", "%y")
        for order in (("%d", "%m", year), ("%m", "%d", year))
    ),
    *(f"%y{gap}%m{gap}%d" for gap in "-/."),
    *(
        layout.replace("%b", month)
        for month in ("%b", "%B")
        for layout in ("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d %Y", "%b %d, %Y")
    ),
]
_MAX_DATES = 50_000
_ADVICE = "write it like 2024-03-01 12:00:00.5"


def elapsed_seconds(column: Column) -> Exact:
    """Return the seconds from a column's earliest timestamp to each one."""
    for zone in (None, "UTC"):
        with contextlib.suppress(pa.ArrowInvalid):  # Arrow reads ISO 8601 ten times as fast
            stamps = column.cells.cast(pa.timestamp("ns", zone))
            nanoseconds = as_numpy(stamps.cast(pa.int64()))
            if nanoseconds.min() >= 0 and nanoseconds.max() < SAFE_INT:
                return Exact(nanoseconds, 10**9).since_least()
    column.require(column.matches(_TIMESTAMP), f"is not a timestamp; {_ADVICE}")
    parts = pc.extract_regex(column.cells, f"^{_TIMESTAMP}$")
    whole_seconds = _days(column, parts.field("date")) * 86_400 + _time_of_day(column, parts)
    seconds = column.rewritten(parts.field("second")).replaced(",", ".").or_zero().exact()
    ticks = whole_seconds.astype(object) * seconds.denominator + seconds.numerator
    return Exact(ticks - ticks.min(), seconds.denominator)


def _days(column: Column, cells: pa.Array) -> np.ndarray:
    """Return days since the earliest date, if every layout that fits all dates agrees on them."""
    encoded = cells.dictionary_encode()
    rows = as_numpy(encoded.indices)
    column.require(rows < _MAX_DATES, f"is past the limit of {_MAX_DATES:,} different dates")
    dates = encoded.dictionary.to_pylist()
    attempts = [_ordinals_while_valid(dates, layout) for layout in _DATE_LAYOUTS]
    column.require(
        rows < max(map(len, attempts)), f"is not a date, or is unlike those above it; {_ADVICE}"
    )
    readings = [np.array(days) - min(days) for days in attempts if len(days) == len(dates)]
    for other in readings[1:]:
        agree = other - other[0] == readings[0] - readings[0][0]
        column.require(agree[rows], f"is ambiguous in the order of day and month; {_ADVICE}")
    return readings[0][rows]


def _ordinals_while_valid(dates: list[str], layout: str) -> list[int]:
    ordinals = []
    with contextlib.suppress(ValueError):
        for date in dates:
            ordinals.append(datetime.strptime(date, layout).toordinal())
    return ordinals


def _time_of_day(column: Column, parts: pa.StructArray) -> np.ndarray:
    """Return the seconds from midnight in UTC to each cell's hour and minute."""
    hour, minute, half, zone = (
        column.rewritten(pc.ascii_upper(parts.field(name)))
        for name in ("hour", "minute", "half", "zone")
    )
    hours, zoned = hour.or_zero().whole(), zone.filled()
    column.require(~half.filled() | (hours <= 12), "has an hour past 12 with AM or PM")
    column.require(zoned == zoned[0], "cannot be placed: only some timestamps have a time zone")
    hours = np.where(half.filled(), hours % 12 + 12 * half.matches("PM"), hours)
    midnight = zone.replaced("^[A-Z]*$", "Z").replaced("^(.+)$", r"1970-01-01T00:00\1").cells
    offset = as_numpy(midnight.cast(pa.timestamp("s", "UTC")).cast(pa.int64()))
    return hours * 3600 + minute.or_zero().whole() * 60 + offset
