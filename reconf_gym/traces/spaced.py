"""Lines of fields between blanks, as simulators write them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from reconf_gym.model import limits
from reconf_gym.model.arrays import ranks_in_runs
from reconf_gym.traces.column import NUMBER, Column, as_numpy, as_text
from reconf_gym.traces.source import Source

_MAX_BLANKS = 10 * limits.MAX_JOBS


def head_rows(source: Source) -> list[list[str]]:
    """Return the fields of a file's first lines."""
    return [line.text.split() for line in source.head]


def are_numbers(fields: list[str], count: int) -> bool:
    return len(fields) == count and all(re.fullmatch(NUMBER, field) for field in fields)


@dataclass(frozen=True)
class Rows:
    """Some of a file's lines, none blank. Row `i` is `widths[i]` of `fields` from `starts[i]`."""

    fields: Column  # every field of the file
    starts: np.ndarray
    widths: np.ndarray

    @classmethod
    def read(cls, source: Source, start: int = 0, *, comments: bool = False) -> "Rows":
        """Read the lines from offset `start`, without those that begin with # if `comments`."""
        if sum(map(source.data.count, b" \t\v\f")) > _MAX_BLANKS:
            raise source.error(f"has more fields than {limits.MAX_JOBS:,} flows, the limit, need")
        text = as_text(source.data.replace("\u00a0".encode(), b" "))
        lines = pc.ascii_trim_whitespace(pc.split_pattern(text, "\n").flatten())
        filled = as_numpy(pc.binary_length(lines)) > 0
        filled[: source.line_at(start) - 1] = False
        if comments:
            filled &= ~as_numpy(pc.starts_with(lines, "#"))
        if not filled.any():
            raise source.error("has no flows")
        split = pc.ascii_split_whitespace(lines)
        offsets = as_numpy(split.offsets).astype(np.int64)

        def line_of(field: int) -> int:
            return int(np.searchsorted(offsets, field, side="right"))

        fields = Column(source, "field", split.flatten(), line_of)
        return cls(fields, offsets[:-1][filled], np.diff(offsets)[filled])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | np.ndarray) -> "Rows":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows])

    def line_of(self, row: int) -> int:
        return self.fields.line_of(self.starts[row])

    def column(self, name: str, position: int | np.ndarray) -> Column:
        """Return one field of each row."""
        return self.fields.take(self.starts + position, name)

    def runs(self, name: str, first: int | np.ndarray, counts: np.ndarray, step: int = 1) -> Column:
        """Return `counts[i]` fields of each row `i`, every `step` from position `first`."""
        return self.fields.take(
            np.repeat(self.starts + first, counts) + step * ranks_in_runs(counts), name
        )

    def require(self, valid: np.ndarray, layout: str) -> None:
        if not valid.all():
            row = int(valid.argmin())
            raise self.fields.source.error(
                f"expected '{layout}', which this line of {self.widths[row]} fields does not fit",
                self.line_of(row),
            )

    def table(self, layout: str) -> dict[str, Column]:
        """Return the columns of rows that all have the fields named in `layout`."""
        names = layout.split()
        self.require(self.widths == len(names), layout)
        return {name: self.column(name, position) for position, name in enumerate(names)}

    def columns(self, width: int, positions: Mapping[str, int]) -> dict[str, Column]:
        """Return the columns at `positions` of rows that all have `width` fields."""
        if not len(self):
            raise self.fields.source.error("has no flows")
        if (misfit := self.widths != width).any():
            row = int(misfit.argmax())
            raise self.fields.source.error(
                f"has {self.widths[row]} fields where {width} are expected", self.line_of(row)
            )
        return {name: self.column(name, position) for name, position in positions.items()}

    def leading_numbers(self) -> np.ndarray:
        """Say which rows start with a number, up to the last that does; notes may follow it."""
        numeric = self.column("first field", 0).matches(NUMBER)
        return numeric[: np.flatnonzero(numeric).max(initial=-1) + 1]

    def counted(self, count: Column, what: str) -> "Rows":
        """Return as many rows as a header announces, which is all that its simulator reads."""
        source, announced = self.fields.source, int(count.whole(1, limits.MAX_JOBS)[0])
        numeric = self.leading_numbers()
        if len(numeric) < announced:
            shortfall = f"announces {announced:,} {what}, but the file has {len(numeric):,}"
            raise source.error(shortfall, count.line_of(0))
        if surplus := np.count_nonzero(numeric[announced:]):
            source.note(
                f"read the {announced:,} {what} that the first line announces, as its simulator "
                f"does, and ignored {surplus:,} more from here on",
                self.line_of(announced),
            )
        return self[:announced]
