"""Flow-size distributions, as the points of a cumulative distribution function."""

import numpy as np

from reconf_gym.errors import one_of
from reconf_gym.io import files
from reconf_gym.traces.source import Source
from reconf_gym.traces.units import PACKET_BYTES

UNIT_BYTES = {"bytes": 1, "packets": PACKET_BYTES}
_MAX_SIZE = 1e18
_ROUNDING = 1e-6  # how far the last point may be from the whole
# The web-search and data-mining tables, counted in packets, are often saved as if in bytes.
_TELLTALE_PACKET_COUNTS = (6667, 66667)


def read_cdf(path: files.PathLike, *, unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return sizes in bytes, and the fraction of flows up to each size.

    Neither array decreases, and the fractions run from 0 to 1, for linear interpolation. A size
    that appears twice is an atom; so is a file's first size if its fraction is above 0.

    Args:
        path: A text file of sizes and cumulative fractions or percentages.
        unit: `"bytes"` or `"packets"` (of 1,460 bytes). By default a header decides it. Without
            one, three columns mean packets and two mean bytes, with a `TraceWarning` for the
            layouts that people write in both units.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("sizes.txt").write_text("1000 0\\n50000 90\\n2000000 100\\n")
        >>> [column.tolist() for column in read_cdf("sizes.txt")]
        [[1000.0, 50000.0, 2000000.0], [0.0, 0.9, 1.0]]
    """
    from reconf_gym.traces.cdf_table import read_points  # imports Arrow, which is slow to load

    if unit is not None:
        one_of("unit", unit, UNIT_BYTES)
    source = Source(path)
    points = read_points(source, unit)
    sizes, shares = points.size.real(0, _MAX_SIZE), points.share.real(0, 100 + 100 * _ROUNDING)
    for column, values in ((points.size, sizes), (points.share, shares)):
        column.require(np.diff(values, prepend=0) >= 0, "is below the one before it")
    points.mean.require(
        points.mean.real(0, _MAX_SIZE) > sizes[0],
        "is too small; is it a point with a field missing?",
    )
    wholes = (100,) if points.in_percent else (1, 100)
    if not any(abs(shares[-1] / whole - 1) <= _ROUNDING for whole in wholes):
        ends = " or ".join(map(str, wholes))
        raise points.share.error(len(shares) - 1, f"is the last, but a CDF ends at {ends}")
    fractions = shares / shares[-1]
    if not sizes[np.argmax(fractions == 1)]:
        raise source.error("gives every flow a size of 0")
    telltale = np.isin(_TELLTALE_PACKET_COUNTS, sizes).any()
    if fractions[0] > 0:
        sizes, fractions = np.append(sizes[0], sizes), np.append(0.0, fractions)
    assumed = points.unit or ("packets" if points.has_ones else "bytes")
    sizes = sizes * UNIT_BYTES[assumed]
    if points.unit is None and (points.has_ones or len(points.mean) or telltale):
        source.note(
            f"read its sizes as {assumed}, which gives a mean of "
            f"{np.trapezoid(sizes, fractions):,.0f} bytes, but such files come in bytes and in "
            f"packets of {PACKET_BYTES:,} bytes; choose unit='bytes' or unit='packets' "
            f"(file_unit= in CdfSizes and gym.make)"
        )
    source.issue_warnings()
    return sizes, fractions
