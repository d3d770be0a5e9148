"""Reasons to doubt the columns and units that a file was taken to have."""

from fractions import Fraction

import numpy as np

from reconf_gym.traces import units
from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured

_HOUR, _DAY = 3600, 86_400
_LONG_IN_WHOLE_SECONDS = 10_000
_FASTEST_HOST = 1e12  # bits a second
_ENOUGH_FLOWS = 8  # fewer may fall into order by chance
_HEADER_BYTES = 40  # of TCP and IP
_SAMPLE = 10_000


def too_long(starts: Exact, unit: Fraction) -> str | None:
    span = float(starts.span() * unit)
    coarse = unit == 1 and span >= _LONG_IN_WHOLE_SECONDS
    if span < _DAY and not (coarse and starts[slice(_SAMPLE)].is_whole().all()):
        return None
    length = f"{span / _DAY:,.0f} days" if span >= 2 * _DAY else f"{span / _HOUR:.0f} hours"
    return f"its starts span {length}, so they may not be {_name(unit)}"


def odd_times(flows: Flows) -> str | None:
    """Say if the starts lie so far apart, or so close, that their unit may be another."""
    demand = flows.demand
    assert isinstance(demand, Measured)
    unit = demand.start_seconds
    span = float(demand.start.span() * unit)
    hosts = max(flows.hosts, int(max(flows.src.max(), flows.dst.max())) + 1)
    if unit < 1 and span and (rate := demand.bytes().sum() * 8 / span / hosts) > _FASTEST_HOST:
        return (
            f"its starts span {span:.3g} seconds, in which each host offers {rate / 1e12:,.0f} "
            f"Tbps, so they may not be {_name(unit)}"
        )
    return too_long(demand.start, unit)


def odd_columns(flows: Flows) -> str | None:
    """Say if a file with no header seems to hold its values in another order."""
    demand = flows.demand
    assert isinstance(demand, Measured)
    sizes, starts = (each[slice(_SAMPLE)].floats() for each in (demand.volume, demand.start))
    if len(sizes) < _ENOUGH_FLOWS:
        return None
    if _rises(sizes) and not _rises(starts):
        return "its sizes rise from line to line, as times would"
    if counts_lines(flows.src[:_SAMPLE]) and (np.diff(starts) < 0).any():
        return "its sources count the lines, as flow ids would"
    return (
        f"its flows have at most {sizes.max():.0f} bytes" if sizes.max() < _HEADER_BYTES else None
    )


def likely_layout(rows: np.ndarray) -> str | None:
    """Return names for the columns of a table of numbers, if its values speak for each name."""
    ids = int(len(rows) > 2 and counts_lines(rows[:, 0]))
    if rows.shape[1] < ids + 4 or not np.isfinite(rows).all():
        return None
    src, dst, *between, size, start = rows.T[ids:]
    fits = (
        not (rows[:, :-1] % 1).any()
        and (rows >= 0).all()
        and (src != dst).mean() > 0.5
        and all(len(set(column)) == 1 for column in between)
        and size.max() > max(src.max(), dst.max(), _HEADER_BYTES)
        and (start % 1).any()
        and (np.diff(start) >= 0).all()
    )
    return f"{'_ ' * ids}src dst {'_ ' * len(between)}bytes start_s" if fits else None


def counts_lines(values: np.ndarray) -> bool:
    return len(values) > 1 and values[0] <= 1 and bool((np.diff(values) == 1).all())


def _rises(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= _ENOUGH_FLOWS - 1)


def _name(unit: Fraction) -> str:
    return "seconds" if unit == 1 else units.duration_text(unit)[1:]
