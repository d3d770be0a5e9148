"""The one table of the observation's keys."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reconf_gym.model import limits

Observation = dict[str, np.ndarray]

# Columns of `jobs`, `nodes`, `network`, `circuits`, `offers`, `stages` and `ahead`.
REMAINING, SIZE, WEIGHT, AGE = range(4)
NODE_JOBS, NODE_WORK, NODE_WEIGHT = range(3)
DELAY, SETUP_ROUNDS, ALL_STOP, CIRCUIT_RATE, PACKET_RATE = range(5)
LOW, HIGH, UNTIL_READY, SINCE_CLAIM = range(4)
OFFERED, WAIT = range(2)
STAGE, RUN = range(2)
BLOCKED, UNTIL_RELEASE, WORK_AHEAD, CHAIN, DEPTH = range(5)


@dataclass(frozen=True)
class Key:
    """An array with an entry for each of `along`, which is "rows", "nodes", "circuits" or a count.

    `high` bounds each of an entry's columns, or the entry itself if it is one number. The bounds
    are the model's limits, so they reveal nothing. In them, "node" and "row" stand for the last
    one, and "time" for the latest. The key is there only `when` that feature is in use.
    """

    dtype: Any
    along: str | int
    high: Any
    when: str | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        has_columns = isinstance(self.high, tuple) and isinstance(self.along, str)
        return (len(self.high),) if has_columns else ()


MOST_SETUP = limits.MAX_DELAY * limits.MAX_SPEED
_TOTALS = limits.MAX_JOBS, limits.MAX_TOTAL_SIZE, limits.MAX_JOBS * limits.MAX_WEIGHT
_NETWORK = limits.MAX_DELAY, MOST_SETUP, 1, limits.MAX_RATE, limits.MAX_RATE
_CHAIN = limits.MAX_RELEASE + limits.MAX_TOTAL_SIZE
_AHEAD = 1, limits.MAX_RELEASE + 1, limits.MAX_TOTAL_SIZE, _CHAIN, limits.MAX_JOBS

KEYS = {
    "jobs": Key(np.float64, "rows", (limits.MAX_SIZE, limits.MAX_SIZE, limits.MAX_WEIGHT, "time")),
    "endpoints": Key(np.int32, "rows", ("node", "node")),
    "alive": Key(np.int32, "rows", 1),
    "degrees": Key(np.int64, "nodes", limits.MAX_DEGREE),
    "nodes": Key(np.float64, "nodes", _TOTALS),
    "time": Key(np.float64, 1, "time"),
    "placed": Key(np.int64, "rows", limits.MAX_DEGREE, "sequential"),
    "free": Key(np.int64, "nodes", limits.MAX_DEGREE, "sequential"),
    "network": Key(np.int64, len(_NETWORK), _NETWORK, "network"),
    "circuits": Key(np.int64, "circuits", ("node", "node", MOST_SETUP, limits.MAX_ROUNDS), "delay"),
    "offers": Key(np.int64, "rows", (limits.MAX_DEGREE, MOST_SETUP), "delay"),
    "groups": Key(np.int32, "rows", "row", "groups"),
    "runs": Key(np.int32, "rows", "row", "runs"),
    "announced": Key(np.int32, "rows", 1, "stages"),
    "stages": Key(np.int32, "rows", ("row", "row"), "stages"),
    "ahead": Key(np.float64, "rows", _AHEAD, "stages"),
}
FEATURES = frozenset(key.when for key in KEYS.values() if key.when)
