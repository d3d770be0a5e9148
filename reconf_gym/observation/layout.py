"""Where each key lies in one block of bytes, so that a kernel takes them all as one array."""

import functools
import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numba import from_dtype, types
from numba.extending import intrinsic

from reconf_gym.jit.allocating import array_at
from reconf_gym.observation.keys import KEYS, Observation

_ALIGNMENT = 64
_LARGEST_RECORD = 2**30  # bytes


class Layout:
    """The keys of these `features`, for `count` episodes; `None` is one without a batch axis.

    `table` has each key's offset, episodes and length. A key that is left out has no episodes.
    """

    def __init__(
        self, features: frozenset[str], count: int | None, rows: int, nodes: int, circuits: int
    ) -> None:
        self.rows, self.nodes = rows, nodes
        lengths: dict[Any, Any] = {"rows": rows, "nodes": nodes, "circuits": circuits}
        batch = () if count is None else (count,)
        self.table, self.size = np.zeros((len(KEYS), 3), np.int64), 0
        self.shapes: dict[str, tuple[int, ...]] = {}
        fields: Any = {}
        for index, (name, key) in enumerate(KEYS.items()):
            if key.when is None or key.when in features:
                length, dtype = lengths.get(key.along, key.along), np.dtype(key.dtype)
                self.shapes[name] = (length, *key.columns)
                self.table[index] = self.size, count or 1, length
                fields[name] = (dtype, batch + self.shapes[name]), self.size
                size = math.prod(batch + self.shapes[name]) * dtype.itemsize
                self.size += -(-size // _ALIGNMENT) * _ALIGNMENT
        self._fields = fields
        # A record's fields are twice as quick to view as the parts of a block, but only small
        # records can be described.
        self._record = np.dtype(fields) if self.size < _LARGEST_RECORD else None

    def arrays(self, block: np.ndarray) -> Observation:
        if self._record is None:
            parts = self._fields.items()
            return {
                name: np.ndarray(shape, dtype, block, at) for name, ((dtype, shape), at) in parts
            }
        record = np.ndarray((), self._record, block)
        arrays = {}
        for name in self._fields:  # quicker than a comprehension before Python 3.12
            arrays[name] = record[name]
        return arrays

    def space(self, latest_time: int) -> spaces.Dict:
        """Return one episode's observation space."""
        named: dict[Any, int] = {"node": self.nodes - 1, "row": self.rows, "time": latest_time}
        boxes: dict[str, spaces.Space] = {}
        for name, shape in self.shapes.items():
            dtype, given = KEYS[name].dtype, KEYS[name].high
            high = [named.get(x, x) for x in (given if isinstance(given, tuple) else (given,))]
            bounds = np.zeros(shape, dtype), np.full(shape, np.array(high, dtype))
            boxes[name] = spaces.Box(*bounds, dtype=dtype)
        return spaces.Dict(boxes)


layout_of = functools.lru_cache(1024)(Layout)


def _define_array_of(_: Any, block: Any, table: Any, name: Any) -> Any:
    """In a kernel, `array_of(block, table, "jobs")` is that key's array, with its batch axis."""
    if not isinstance(name, types.StringLiteral):
        return None
    key, index = KEYS[name.literal_value], list(KEYS).index(name.literal_value)
    kind = types.Array(from_dtype(np.dtype(key.dtype)), 2 + len(key.columns), "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = functools.partial(context.get_constant, types.intp)
        start = context.make_array(block)(context, builder, values[0]).data
        entries = context.make_array(table)(context, builder, values[1]).data
        offset, *shape = (
            builder.load(builder.gep(entries, [number(3 * index + column)])) for column in range(3)
        )
        shape += map(number, key.columns)
        return array_at(context, builder, kind, builder.gep(start, [offset]), shape)

    return kind(block, table, name), generate


array_of: Any = intrinsic(prefer_literal=True)(_define_array_of)
