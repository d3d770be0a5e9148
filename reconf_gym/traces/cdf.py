"""Flow-size distributions, as the points of a cumulative distribution function."""

import numpy as np

from reconf_gym import files

PACKET_BYTES = 1460


def read_cdf(path: files.PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Return sizes in bytes and the fraction of flows up to each size."""
    rows = [line.split() for line in files.read_bytes(path).replace(b",", b" ").splitlines()]
    points = np.array([row for row in rows if len(row) > 1], dtype=np.float64)
    unit = PACKET_BYTES if points.shape[1] == 3 else 1
    return points[:, 0] * unit, points[:, -1] / points[-1, -1]
