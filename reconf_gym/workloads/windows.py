"""Episodes cut from one instance: all of it, one side of a split, or random windows."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from reconf_gym.episodes.script import Script
from reconf_gym.errors import InputError, one_of, real_number, whole_number
from reconf_gym.io.provenance import array_digest, plain_data
from reconf_gym.model import limits
from reconf_gym.model.instance import Instance, select_jobs, shifted
from reconf_gym.model.network import PAPER, Network
from reconf_gym.workloads.workload import MOST_UNMEASURED_ROWS, Workload

_TRAIN_FRACTION = 0.5


class Windows(Workload):
    """The jobs that arrive in a range of slots, shifted so that the range starts at 0.

    `split` "train" is the first `train_fraction` of the slots from the first release to the last,
    and "test" the rest. A `window` lies wholly within its side, so the two share no job. Every
    window that holds a job is equally likely. With stages, all of a run arrives with its first
    job, so no cut breaks a chain.
    """

    def __init__(
        self,
        instance: Instance,
        window: int | None,
        split: str | None,
        train_fraction: float | None,
        network: Network = PAPER,
    ) -> None:
        if len(instance) == 0:
            raise InputError("the instance has no jobs")
        self._instance, self.network = instance, network
        self.has_groups, self.has_stages = instance.has_groups, instance.has_stages
        arrival = instance.arrival
        self._by_arrival = arrival.argsort(kind="stable")
        self._arrivals = arrival[self._by_arrival]
        start, stop = int(self._arrivals[0]), int(self._arrivals[-1]) + 1
        if train_fraction is not None:
            real_number("train_fraction", train_fraction, 0, 1)
        if split is not None:
            one_of("split", split, ("train", "test"))
        is_split = split is not None and (split, train_fraction) != ("train", 1)
        if self.has_stages and stop - start == 1 and (is_split or window is not None):
            name = "split" if is_split else "window"
            raise InputError(
                f"this trace's runs all arrive at once, and a {name} would break their chains of "
                f"stages; leave out {name} to play the whole trace",
                setting=name,
            )
        if split is None and train_fraction is not None:
            raise InputError("train_fraction needs split='train' or split='test'")
        if split is not None:
            share = _TRAIN_FRACTION if train_fraction is None else train_fraction
            border = start + round((stop - start) * share)
            sides = {"train": (start, border), "test": (border, stop)}
            start, stop = sides[split]
            if start == stop:
                raise InputError(f"the {split} split is empty; change train_fraction")
        self._slots = start, stop
        self._whole = instance if split is None else self._cut(start, stop)
        self.nodes, self.max_degree = len(instance.degrees), int(instance.degrees.max())
        self.least_rows = min(len(instance), MOST_UNMEASURED_ROWS)

        self._window, self.always_the_same = window, window is None
        self.most_jobs = len(instance)
        if window is not None:
            self._window = whole_number("window", window, 1, limits.MAX_RELEASE)
            if self._window > stop - start:
                raise InputError(
                    f"window={window} is longer than the {stop - start} slots it is in"
                )
            ends = self._arrivals.searchsorted(self._arrivals + self._window)
            self.most_jobs = int((ends - np.arange(len(ends))).max())
            # A window holds a job if it starts within `window - 1` slots before a release.
            releases = np.unique(self._arrivals[slice(*self._arrivals.searchsorted([start, stop]))])
            self._last_starts = np.minimum(releases, stop - self._window)
            taken = np.maximum(
                np.append(start - 1, self._last_starts[:-1]), releases - self._window
            )
            self._starts_so_far = (self._last_starts - taken).cumsum()

    def __call__(self, rng: np.random.Generator) -> Instance:
        if self._window is None:
            return self._whole
        ticket = rng.integers(self._starts_so_far[-1]) + 1
        run = self._starts_so_far.searchsorted(ticket)
        start = int(self._last_starts[run] - (self._starts_so_far[run] - ticket))
        return self._cut(start, start + self._window)

    def samples(self, count: int) -> Iterator[Script]:
        """All of the trace, so that both splits get the same spaces."""
        yield Script(self._instance)

    def provenance(self) -> dict[str, Any]:
        part = {"trace": self._instance, "slots": self._slots, "window": self._window}
        return part | {"network": self.network}

    @cached_property  # naming the trace hashes all of it
    def trace_part(self) -> dict[str, Any] | None:
        whole = self._instance
        sizes = whole.physical.bytes if whole.physical else whole.size
        return {
            "trace": plain_data(whole),
            "slots": list(self._slots),
            # These stay the same at any slot, rate or degree, and with duplex. `load` may number
            # the nodes anew, which only `flows` shows.
            "flows": array_digest(whole.src, sizes),
            "unnumbered": array_digest(np.unique(whole.src, return_inverse=True)[1], sizes),
            "ranks": self._arrivals.searchsorted(self._slots).tolist(),
        }

    def _cut(self, start: int, stop: int) -> Instance:
        source = self._instance
        kept = np.sort(self._by_arrival[slice(*self._arrivals.searchsorted([start, stop]))])
        return shifted(select_jobs(source, kept), start)
