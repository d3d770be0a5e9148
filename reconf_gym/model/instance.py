"""A scheduling problem: nodes with degree bounds, and jobs between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reconf_gym.errors import InputError, of_type, whole_number
from reconf_gym.io import files
from reconf_gym.io.provenance import array_digest
from reconf_gym.model import groups, limits, stages
from reconf_gym.model.columns import JOB_COLUMNS, checked_column, checked_jobs
from reconf_gym.model.physical import Physical, physical_fields, physical_from_fields

FORMAT_VERSION = 3
_ARRAYS = ("degrees", *JOB_COLUMNS)
_STAGE_ARRAYS = ("stage", "after", "gap")
_FIELDS_SINCE = {2: ("group", "physical"), 3: _STAGE_ARRAYS}  # by the version that added them

Labels = Sequence[Any] | np.ndarray | None
ByStage = Mapping[Any, Any] | ArrayLike | None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Nodes and jobs, as read-only arrays in input order. `len(instance)` is the number of jobs.

    Two instances are equal if they set the same problem: `physical` and `dropped_flows`, which
    say where it came from, are not compared.

    Args:
        degrees: The links that each node can hold in a slot.
        src: The node at one end of each job.
        dst: The node at its other end.
        size: The units that each job moves.
        release: The first slot in which each job may move.
        weight: What a slot of each job's waiting costs; 1 by default.
        group: A label for each job, a whole number or text. Jobs with one label form a coflow, and
            must share a release and a weight. A job labelled `None` is a group of its own.
        stage: A label for each job, as for `group`. A stage opens when all that it waits on have
            ended, and its jobs are released at `max(release, opening) + gap`.
        after: For a stage's label, the labels of the stages that it waits on.
        gap: For a stage's label, its slots of computing. A key of `after` or `gap` that labels no
            job is a stage too: a barrier or a computation. With stages numbered from 0, `after`
            may be rows `(stage, one that it waits on)`, and `gap` have an entry for each stage.
            That is how all three read back.
        node_names: A name for each node.
        dropped_flows: Flows of the source file that are not jobs, such as those within one node.
        physical: The bytes and seconds behind the units and slots, as `read_trace` records them.

    Examples:
        >>> instance = Instance([1, 1, 1], [0, 0, 1], [1, 2, 2], [4, 1, 2], [0, 0, 3],
        ...                     group=["shuffle", "shuffle", None])
        >>> instance, instance.group.tolist()
        (Instance(3 nodes, 3 jobs), [0, 0, 1])
        >>> chain = instance.replace(stage="a b c".split(), after={"b": ["a"]}, gap={"b": 3})
        >>> chain.after.tolist(), chain.gap.tolist()
        ([[1, 0]], [0, 3, 0])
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
        group: Labels = None,
        stage: Labels = None,
        after: ByStage = None,
        gap: ByStage = None,
        node_names: Sequence[str] | None = None,
        dropped_flows: int = 0,
        physical: Physical | None = None,
    ) -> None:
        degrees = checked_degrees(degrees)
        jobs = checked_jobs(locals(), len(degrees))
        numbers, named = groups.checked(group, jobs)
        staged = None
        if not (stage is after is gap is None):
            staged = stages.checked(stage, after, gap, jobs["release"], named)
        count = len(named)
        if physical is not None and len(of_type("physical", physical, Physical).bytes) != count:
            raise InputError(f"physical describes {len(physical.bytes):,} jobs, not {count:,}")
        self.__setstate__(
            {
                "degrees": degrees,
                **jobs,
                "node_names": _checked_names(node_names, len(degrees)),
                "dropped_flows": whole_number("dropped_flows", dropped_flows, 0, 2**62),
                "group": numbers,
                "stages": staged,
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
    def has_stages(self) -> bool:
        """Whether any stage waits on another, has a gap or holds more than one job."""
        return "stages" in vars(self)

    @property
    def stage(self) -> np.ndarray:
        """Each job's stage, numbered from 0 in order of first appearance; empty ones follow."""
        return stages_of(self).stage

    @property
    def after(self) -> np.ndarray:
        """Rows of a stage and one that it waits on."""
        return stages_of(self).after

    @property
    def gap(self) -> np.ndarray:
        """Each stage's slots of computing."""
        return stages_of(self).gap

    @property
    def run(self) -> np.ndarray:
        """Each job's run, numbered as groups are: its group, or else the stages that waits join."""
        if not self.has_stages:
            return self.group
        group, connected = self.group, stages_of(self).component[self.stage]
        run = groups.numbered(np.where(np.bincount(group)[group] > 1, -1 - group, connected))
        return np.arange(len(self)) if run is None else run

    @property
    def arrival(self) -> np.ndarray:
        """For each job, the slot at which its run becomes known: its earliest stated release."""
        if not self.has_stages:
            return self.release
        run, earliest = self.run, np.full(len(self), limits.MAX_RELEASE)
        np.minimum.at(earliest, run, self.release)
        return earliest[run]

    @property
    def physical(self) -> Physical | None:
        """The bytes and seconds that the jobs were made from, or `None`."""
        return vars(self).get("physical")

    @classmethod
    def from_jobs(
        cls,
        degrees: ArrayLike,
        jobs: Iterable[Sequence[float]],
        **keywords: Any,
    ) -> "Instance":
        """Build an instance from one row for each job.

        Args:
            degrees: The links that each node can hold in a slot.
            jobs: Rows `(u, v, size, release, weight)`. The weight may be left out, and is then 1.
            **keywords: `group`, `stage`, `after`, `gap` and `node_names`, as in `Instance`.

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
        return cls(degrees, src, dst, size, release, weight, **keywords)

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
        files.write_text(path, files.document_text("instance", FORMAT_VERSION, to_fields(self)))

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some of the constructor's arguments changed.

        Groups and stages stay, and a change that they cannot hold through is refused; pass
        `group=None` or `stage=None` to drop them. A new `stage` needs its own `after` and `gap`.
        `physical` goes when a size or a release changes, unless you pass it too.

        Args:
            **changes: Arguments of `Instance`, by name.

        Examples:
            >>> Instance.from_jobs([1, 1], [(0, 1, 3, 0)]).replace(degrees=[2, 2]).degrees.tolist()
            [2, 2]
        """
        kept: dict[str, Any] = _arguments(self) | {"physical": None}
        if "stage" in changes:
            kept["after"] = kept["gap"] = None
        new = Instance(**kept | changes)
        is_same = (np.array_equal(vars(self)[x], vars(new)[x]) for x in ("size", "release"))
        if "physical" not in changes and all(is_same):
            return _from_state(vars(new) | {"physical": self.physical})
        return new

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

    def provenance(self) -> str:
        """Return what a report or a checkpoint records of the instance: its size and digests."""
        # Released checkpoints hold the first digest, so it must not change.
        said = f"{self!r} {array_digest(*(getattr(self, name) for name in _ARRAYS))}"
        if self.has_groups or self.has_stages:
            said += " " + array_digest(self.group, self.stage, self.after, self.gap)
        return said

    def __len__(self) -> int:
        return len(self.src)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance) or self.node_names != other.node_names:
            return False
        own, theirs = _arguments(self), _arguments(other)
        return all(np.array_equal(own[x], theirs[x]) for x in (*_ARRAYS, "group", *_STAGE_ARRAYS))

    def __hash__(self) -> int:
        return hash((len(self), self.degrees.tobytes()))

    def __repr__(self) -> str:
        staged = f", {len(self.gap):,} stages" if self.has_stages else ""
        return f"Instance({len(self.degrees):,} nodes, {len(self):,} jobs{staged})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies and pickles of an array are writable again.
        for name in _ARRAYS:
            state[name].setflags(write=False)
        for name in ("group", "stages", "physical"):
            if state.get(name) is None:
                state.pop(name, None)
        if "group" in state:
            state["group"].setflags(write=False)
        self.__dict__.update(state)


def stages_of(instance: Instance) -> stages.Stages:
    """Return an instance's stages. Where it has none, each job is a stage of its own."""
    if instance.has_stages:
        return vars(instance)["stages"]
    count = len(instance)
    return stages.Stages(np.arange(count), np.empty((0, 2), np.int64), np.zeros(count, np.int64))


def unchecked_instance(
    group: np.ndarray | None = None, stage: np.ndarray | None = None, **arrays: np.ndarray
) -> Instance:
    """Wrap arrays that are valid by construction; checking would double a reset's cost.

    `group` may hold any whole numbers as labels. `stage` comes with `after` and `gap`, as arrays.
    """
    state: dict[str, Any] = {**arrays, "node_names": None, "dropped_flows": 0}
    if group is not None:
        state["group"] = groups.numbered(group)
    if stage is not None:
        state["stages"] = stages.numbered(stage, state.pop("after"), state.pop("gap"))
    return _from_state(state)


def select_jobs(instance: Instance, rows: np.ndarray | slice) -> Instance:
    """Return the jobs at `rows`, with their groups, stages and physical data. Nothing is checked.

    Select by `arrival` to keep runs whole.
    """
    return _from_state(
        {
            "degrees": instance.degrees,
            **{name: getattr(instance, name)[rows] for name in JOB_COLUMNS},
            "node_names": instance.node_names,
            "dropped_flows": 0,
            "group": groups.numbered(instance.group[rows]) if instance.has_groups else None,
            "stages": stages_of(instance).of_jobs(rows) if instance.has_stages else None,
            "physical": instance.physical and instance.physical.of_jobs(rows),
        }
    )


def shifted(instance: Instance, slots: int) -> Instance:
    """Return the same jobs, all so many slots earlier. Nothing is checked."""
    staged = stages_of(instance).shifted(slots) if instance.has_stages else None
    return _from_state(vars(instance) | {"release": instance.release - slots, "stages": staged})


def joined(instances: Sequence[Instance]) -> Instance:
    """Return all the jobs, in order, on the first instance's nodes. Nothing is checked.

    Groups and stages of different instances stay apart. Physical data is dropped.
    """

    def together(name: str, counts: Sequence[int] | None = None) -> np.ndarray:
        parts = [getattr(each, name) for each in instances]
        if counts is not None:
            parts = [part + n for part, n in zip(parts, np.cumsum([0, *counts]), strict=False)]
        return np.concatenate(parts)

    state: dict[str, Any] = {name: together(name) for name in JOB_COLUMNS}
    if any(each.has_groups for each in instances):
        state["group"] = together("group", [x.group.max(initial=-1) + 1 for x in instances])
    if any(each.has_stages for each in instances):
        counts = [len(each.gap) for each in instances]
        stage, after = together("stage", counts), together("after", counts)
        state["stages"] = stages.numbered(stage, after, together("gap"))
    nodes = {"degrees": instances[0].degrees, "node_names": instances[0].node_names}
    return _from_state(state | nodes | {"dropped_flows": 0})


def checked_degrees(degrees: ArrayLike) -> np.ndarray:
    checked = checked_column("node", "degree", degrees, 1, limits.MAX_DEGREE, limits.MAX_NODES)
    if len(checked) < 2:
        raise InputError(f"degrees must list at least 2 nodes, not {len(checked)}")
    return checked


def to_fields(instance: Instance) -> dict[str, Any]:
    arguments = _arguments(instance).items()
    fields = {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in arguments}
    return fields | {"physical": instance.physical and physical_fields(instance.physical)}


def from_fields(fields: dict[str, Any], version: int) -> Instance:
    """Read an instance's fields, as that version of the instance or schedule format stores them."""
    fields = _upgraded(fields, version)
    group, physical = fields["group"], fields["physical"]
    return Instance(
        **{
            name: fields[name] for name in (*_ARRAYS, *_STAGE_ARRAYS, "node_names", "dropped_flows")
        },
        group=None if group is None else np.array(group),
        physical=None if physical is None else physical_from_fields(physical),
    )


def parse_instance(source: files.PathLike, data: bytes) -> Instance:
    with files.opened_document(source, data, "instance", FORMAT_VERSION) as fields:
        return from_fields(fields, fields["version"])


def _upgraded(fields: dict[str, Any], version: int) -> dict[str, Any]:
    later = (names for since, names in _FIELDS_SINCE.items() if since > version)
    return {name: None for names in later for name in names} | fields


def _arguments(instance: Instance) -> dict[str, Any]:
    """Return the constructor's arguments that would give this instance."""
    staged = {x: getattr(instance, x) if instance.has_stages else None for x in _STAGE_ARRAYS}
    return {
        **{name: getattr(instance, name) for name in (*_ARRAYS, "node_names", "dropped_flows")},
        "group": instance.group if instance.has_groups else None,
        **staged,
        "physical": instance.physical,
    }


def _from_state(state: dict[str, Any]) -> Instance:
    instance = Instance.__new__(Instance)
    instance.__setstate__(state)
    return instance


def _checked_names(names: Any, nodes: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    listed = isinstance(names, Sequence) and not isinstance(names, str)
    is_sequence = listed or getattr(names, "ndim", None) == 1
    if not is_sequence or len(names) != nodes or not all(isinstance(x, str) for x in names):
        raise InputError(f"node_names must be {nodes} strings, one for each node")
    return tuple(map(str, names))
