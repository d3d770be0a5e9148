"""A scheduling problem: nodes with degree bounds, and jobs between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reconf_gym.errors import InputError, of_type, whole_number
from reconf_gym.io import files
from reconf_gym.model import groups, limits
from reconf_gym.model.columns import checked_column
from reconf_gym.model.physical import Physical, physical_fields, physical_from_fields

FORMAT_VERSION = 2
JOB_COLUMNS = ("src", "dst", "size", "release", "weight")
_ARRAYS = ("degrees", *JOB_COLUMNS)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Nodes and jobs, as read-only arrays in input order. `len(instance)` is the number of jobs.

    Two instances are equal if their nodes and their five job columns are. What a trace adds to
    them, `group` and `physical`, is not compared.

    Args:
        degrees: The links that each node can hold in a slot.
        src: The node at one end of each job.
        dst: The node at its other end.
        size: The units that each job moves.
        release: The first slot in which each job may move.
        weight: What a slot of each job's waiting costs; 1 by default.
        group: A label for each job, a whole number or text. Jobs with one label form a coflow, and
            must share a release and a weight. A job labelled `None` is a group of its own.
        node_names: A name for each node.
        dropped_flows: Flows of the source file that are not jobs, such as those within one node.
        physical: The bytes and seconds behind the units and slots, as `read_trace` records them.

    Examples:
        >>> instance = Instance([1, 1, 1], [0, 0, 1], [1, 2, 2], [4, 1, 2], [0, 0, 3],
        ...                     group=["shuffle", "shuffle", None])
        >>> instance, instance.group.tolist()
        (Instance(3 nodes, 3 jobs), [0, 0, 1])
    """

    degrees: np.ndarray
    src: np.ndarray
    dst: np.ndarray
    size: np.ndarray
    release: np.ndarray
    weight: np.ndarray
    node_names: tuple[str, ...] | None
    dropped_flows: int

    def __init__(
        self,
        degrees: ArrayLike,
        src: ArrayLike,
        dst: ArrayLike,
        size: ArrayLike,
        release: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        group: Sequence[Any] | np.ndarray | None = None,
        node_names: Sequence[str] | None = None,
        dropped_flows: int = 0,
        physical: Physical | None = None,
    ) -> None:
        degrees = checked_degrees(degrees)
        src = checked_column("job", "src node", src, 0, len(degrees) - 1)
        jobs = {
            "src": src,
            "dst": checked_column("job", "dst node", dst, 0, len(degrees) - 1),
            "size": checked_column("job", "size", size, 1, limits.MAX_SIZE),
            "release": checked_column("job", "release", release, 0, limits.MAX_RELEASE),
            "weight": np.ones(len(src))
            if weight is None
            else checked_column("job", "weight", weight, limits.MIN_WEIGHT, limits.MAX_WEIGHT),
        }
        _check_jobs(jobs)
        numbers = None if group is None else groups.from_labels(group, len(src))
        if numbers is not None and (fault := groups.fault(numbers, jobs)):
            raise InputError(fault)
        if physical is not None and len(of_type("physical", physical, Physical).bytes) != len(src):
            raise InputError(f"physical describes {len(physical.bytes):,} jobs, not {len(src):,}")
        self.__setstate__(
            {
                "degrees": degrees,
                **jobs,
                "node_names": _checked_names(node_names, len(degrees)),
                "dropped_flows": whole_number("dropped_flows", dropped_flows, 0, 2**62),
                "group": numbers,
                "physical": physical,
            }
        )

    @property
    def group(self) -> np.ndarray:
        """Each job's coflow, numbered from 0 in order of first appearance."""
        return vars(self)["group"] if self.has_groups else np.arange(len(self))

    @property
    def has_groups(self) -> bool:
        """Whether any group holds more than one job."""
        return "group" in vars(self)

    @property
    def physical(self) -> Physical | None:
        """The bytes and seconds that the jobs were made from, or `None`."""
        return vars(self).get("physical")

    @classmethod
    def from_jobs(
        cls,
        degrees: ArrayLike,
        jobs: Iterable[Sequence[float]],
        *,
        group: Sequence[Any] | np.ndarray | None = None,
        node_names: Sequence[str] | None = None,
    ) -> "Instance":
        """Build an instance from one row for each job.

        Args:
            degrees: The links that each node can hold in a slot.
            jobs: Rows `(u, v, size, release, weight)`. The weight may be left out, and is then 1.
            group: A coflow label for each job, as in `Instance`.
            node_names: A name for each node.

        Examples:
            >>> Instance.from_jobs([1, 1, 2], [(0, 1, 3, 0), (1, 2, 1, 2, 8.0)]).weight.tolist()
            [1.0, 8.0]
        """
        rows = []
        for index, job in enumerate(jobs):
            if not hasattr(job, "__len__") or len(job) not in (4, 5):
                raise InputError(f"job {index}: expected (u, v, size, release, weight): {job!r}")
            rows.append((*job, 1.0)[:5])
        src, dst, size, release, weight = zip(*rows, strict=True) if rows else [()] * 5
        return cls(degrees, src, dst, size, release, weight, group=group, node_names=node_names)

    @classmethod
    def load(cls, path: files.PathLike) -> "Instance":
        """Read a file written by `save`, which has an example.

        Args:
            path: The file, packed with gzip or not.
        """
        return parse_instance(path, files.read_bytes(path))

    def save(self, path: files.PathLike) -> None:
        """Write the instance as versioned JSON.

        Args:
            path: The file to write. It is packed if its name ends in `.gz`.

        Examples:
            >>> Instance.from_jobs([1, 1], [(0, 1, 3, 0)]).save("instance.json")
            >>> Instance.load("instance.json")
            Instance(2 nodes, 1 jobs)
        """
        text = files.document_text("instance", stored_version(self), to_fields(self))
        files.write_text(path, text)

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed.

        What no longer holds is dropped, unless you pass it too. `physical` goes when a size or a
        release changes. The groups go when their jobs stop sharing a release and a weight, or when
        both ends and sizes change, since those are then other jobs.

        Args:
            **changes: Arguments of `Instance`, by name.

        Examples:
            >>> Instance.from_jobs([1, 1], [(0, 1, 3, 0)]).replace(degrees=[2, 2]).degrees.tolist()
            [2, 2]
        """
        new = Instance(**{**vars(self), "group": None, "physical": None, **changes})
        changed = {
            name
            for name in changes.keys() & JOB_COLUMNS
            if not np.array_equal(getattr(self, name), getattr(new, name))
        }
        kept: dict[str, Any] = {}
        if "physical" not in changes and not changed & {"size", "release"}:
            kept["physical"] = self.physical
        other_jobs = "size" in changed and changed & {"src", "dst"}
        regrouped = "group" in changes or other_jobs
        if self.has_groups and not regrouped and not groups.fault(self.group, vars(new)):
            kept["group"] = self.group
        return _from_state({**vars(new), **kept})

    def bipartite(self) -> "Instance":
        """Split each node `x` into a sender `x` and a receiver `x + nodes`, of the same degree.

        Examples:
            >>> duplex = Instance.from_jobs([1, 1], [(0, 1, 3, 0), (1, 0, 3, 0)]).bipartite()
            >>> duplex.src.tolist(), duplex.dst.tolist()
            ([0, 1], [3, 2])
        """
        names = self.node_names and [
            f"{name} {side}" for side in ("out", "in") for name in self.node_names
        ]
        return self.replace(
            degrees=np.tile(self.degrees, 2), dst=self.dst + len(self.degrees), node_names=names
        )

    def _identifying_arrays(self) -> list[np.ndarray]:
        """What `plain_data` hashes. Released checkpoints hold that hash, so it must not change."""
        return [getattr(self, name) for name in _ARRAYS]

    def __len__(self) -> int:
        return len(self.src)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Instance)
            and self.node_names == other.node_names
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _ARRAYS)
        )

    def __hash__(self) -> int:
        return hash((len(self), self.degrees.tobytes()))

    def __repr__(self) -> str:
        return f"Instance({len(self.degrees):,} nodes, {len(self):,} jobs)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies and pickles of an array are writable again.
        for name in _ARRAYS:
            state[name].setflags(write=False)
        for name in ("group", "physical"):
            if state.get(name) is None:
                state.pop(name, None)
        if "group" in state:
            state["group"].setflags(write=False)
        self.__dict__.update(state)


def unchecked_instance(group: np.ndarray | None = None, **arrays: np.ndarray) -> Instance:
    """Wrap arrays that are valid by construction; checking would double a reset's cost.

    `group` may hold any whole numbers as labels.
    """
    numbers = None if group is None else groups.numbered(group)
    return _from_state({**arrays, "node_names": None, "dropped_flows": 0, "group": numbers})


def select_jobs(instance: Instance, rows: np.ndarray | slice, **changes: np.ndarray) -> Instance:
    """Return the jobs at `rows`, with their groups and physical data. Nothing is checked.

    `changes` are new columns for the selected jobs. A new `release` moves their true starts with
    it, and a new `size` drops the physical data.
    """
    physical = None if "size" in changes else instance.physical
    return _from_state(
        {
            "degrees": instance.degrees,
            **{name: getattr(instance, name)[rows] for name in JOB_COLUMNS},
            "node_names": instance.node_names,
            "dropped_flows": 0,
            "group": groups.numbered(instance.group[rows]) if instance.has_groups else None,
            "physical": physical and physical.of_jobs(rows),
            **changes,
        }
    )


def joined(instances: Sequence[Instance]) -> Instance:
    """Return all the jobs, in order, on the first instance's nodes. Nothing is checked.

    Groups of different instances stay apart. Physical data is dropped.
    """
    group = None
    if any(each.has_groups for each in instances):
        firsts = np.cumsum([0, *(each.group.max(initial=-1) + 1 for each in instances[:-1])])
        group = np.concatenate([each.group + n for each, n in zip(instances, firsts, strict=True)])
    return _from_state(
        {
            "degrees": instances[0].degrees,
            **{
                name: np.concatenate([getattr(each, name) for each in instances])
                for name in JOB_COLUMNS
            },
            "node_names": instances[0].node_names,
            "dropped_flows": 0,
            "group": group,
        }
    )


def checked_degrees(degrees: ArrayLike) -> np.ndarray:
    checked = checked_column("node", "degree", degrees, 1, limits.MAX_DEGREE, limits.MAX_NODES)
    if len(checked) < 2:
        raise InputError(f"degrees must list at least 2 nodes, not {len(checked)}")
    return checked


def stored_version(instance: Instance) -> int:
    """Return the oldest version of the instance format that can hold `instance`."""
    return 2 if instance.has_groups or instance.physical else 1


def to_fields(instance: Instance) -> dict[str, Any]:
    fields = {name: getattr(instance, name).tolist() for name in _ARRAYS}
    fields |= {"node_names": instance.node_names, "dropped_flows": instance.dropped_flows}
    if stored_version(instance) > 1:
        fields["group"] = instance.group.tolist() if instance.has_groups else None
        fields["physical"] = instance.physical and physical_fields(instance.physical)
    return fields


def from_fields(fields: dict[str, Any]) -> Instance:
    physical = fields.get("physical")
    return Instance(
        *(fields[name] for name in _ARRAYS),
        group=fields.get("group"),
        node_names=fields["node_names"],
        dropped_flows=fields["dropped_flows"],
        physical=None if physical is None else physical_from_fields(physical),
    )


def parse_instance(source: files.PathLike, data: bytes) -> Instance:
    with files.opened_document(source, data, "instance", FORMAT_VERSION) as fields:
        return from_fields(fields)


def _from_state(state: dict[str, Any]) -> Instance:
    instance = Instance.__new__(Instance)
    instance.__setstate__(state)
    return instance


def _check_jobs(jobs: dict[str, np.ndarray]) -> None:
    lengths = {name: len(column) for name, column in jobs.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the job arrays differ in length: {lengths}")
    loops = np.flatnonzero(jobs["src"] == jobs["dst"])
    if len(loops):
        raise InputError(f"job {loops[0]}: a self-loop, both ends are node {jobs['src'][loops[0]]}")
    total = jobs["size"].sum(dtype=np.float64)
    if total > limits.MAX_TOTAL_SIZE:
        raise InputError(f"total size {total:,.0f} is over the limit of {limits.MAX_TOTAL_SIZE:,}")


def _checked_names(names: Sequence[str] | None, nodes: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if len(names) != nodes or not all(isinstance(name, str) for name in names):
        raise InputError(f"node_names must be {nodes} strings, one for each node")
    return tuple(map(str, names))
