"""The records of a replay."""

from typing import NamedTuple

import numpy as np

from reconf_gym.engine.state import CIRCUIT, CLOCK, NODE
from reconf_gym.jit.records import record_type

NEVER = 2**62

JOB = record_type(
    src="u4",
    dst="u4",
    remaining="i8",
    appears="i8",
    weight="f8",
    links="i4",
    index="i4",  # in input order
    queue="u4",  # this and the next three are for `heaps`
    left="i4",
    key="i8",
    right="i4",
    run="i4",  # one more than its latest row in the record
    last_round="i8",
    unit_rounds="f8",
)

STATE = record_type(
    arrived="i8",
    finished="i8",
    moved="i8",  # units
    served="i8",  # jobs in this pass
    span="i8",  # the most rounds for which the pass moves the same units
    most_links="i8",  # in one pass
    recorded="i8",
    effort="i8",  # left before the kernel must return
    listed="i8",  # entries in the kernel's own list of what is alive
    noted="i8",  # arrivals that the kernel has dealt with
    stopped="?",  # at the round limit
)


class Records(NamedTuple):
    """A replay numbers the jobs in an order that suits it."""

    states: np.ndarray  # (1,)
    jobs: np.ndarray  # by number
    arrivals: np.ndarray  # the numbers in order of arrival
    starts: np.ndarray  # the round of each arrival
    served: np.ndarray  # the numbers of the jobs served by this pass
    moving: np.ndarray  # the units that each of those moves in a round
    runs: np.ndarray  # the record, which is empty if none is wanted
    clocks: np.ndarray  # this and the next two are the engine's, for one episode
    nodes: np.ndarray
    circuits: np.ndarray


NUMBERS = np.empty(0, np.uint32)
EXAMPLE = Records(
    np.empty(0, STATE),
    np.empty(0, JOB),
    np.empty(0, np.int64),
    np.empty(0, np.int64),
    NUMBERS,
    np.empty(0, np.int64),
    np.empty((0, 4), np.int64),
    np.empty(0, CLOCK),
    np.empty((1, 0), NODE),
    np.empty((1, 0), CIRCUIT),
)
