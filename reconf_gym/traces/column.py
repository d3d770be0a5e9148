"""One column of a file's cells: read as numbers, or refused with the line at fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reconf_gym.errors import InputError
from reconf_gym.model import limits
from reconf_gym.traces.exact import CHUNK, SAFE_INT, Exact
from reconf_gym.traces.source import Source, shown

TEXT = pa.large_string()
NUMBER = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?"
_MAX_CHARACTERS = 60
_MODEST_EXPONENT = r"[^e]*e[+-]?0*[0-3]?[0-9]"
_INT64_DIGITS = 18


@dataclass(frozen=True)
class Column:
    source: Source
    name: str
    cells: pa.Array
    line_of: Callable[[int], int]  # called only for a message, so it may be slow

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: np.ndarray, name: str | None = None) -> "Column":
        line_of = self.line_of
        return Column(
            self.source, name or self.name, self.cells.take(rows), lambda row: line_of(rows[row])
        )

    def rewritten(self, cells: pa.Array) -> "Column":
        return replace(self, cells=cells)

    def matches(self, pattern: str) -> np.ndarray:
        return as_numpy(pc.match_substring_regex(self.cells, f"^(?:{pattern})$"))

    def replaced(self, pattern: str, by: str) -> "Column":
        return self.rewritten(pc.replace_substring_regex(self.cells, pattern, by))

    def filled(self) -> np.ndarray:
        return as_numpy(pc.binary_length(self.cells)) > 0

    def or_zero(self) -> "Column":
        return self.rewritten(pc.utf8_lpad(self.cells, 1, "0"))

    def index_in(self, values: pa.Array) -> np.ndarray:
        """Return where each cell first stands in `values`, or -1."""
        return as_numpy(pc.index_in(self.cells, values).fill_null(-1)).astype(np.int64)

    def first_alike(self) -> np.ndarray:
        """Return for each row the first with the same cell. An empty cell is like no other."""
        return np.where(self.filled(), self.index_in(self.cells), np.arange(len(self)))

    def is_digits(self) -> bool:
        return pc.ascii_is_decimal(self.cells).false_count == 0

    def error(self, row: int, cause: str) -> InputError:
        text = self.cells[row].as_py()
        problem = f"{shown(text)} {cause}" if text else "is empty"
        return self.source.error(f"{self.name} {problem}", self.line_of(row))

    def require(self, valid: np.ndarray, otherwise: str) -> None:
        if not valid.all():
            raise self.error(int(valid.argmin()), otherwise)

    def require_distinct(self, otherwise: str = "is used twice") -> None:
        self.require(self.first_alike() == np.arange(len(self)), otherwise)

    def exact(self) -> Exact:
        """Read decimal numbers, none negative, without rounding."""
        lengths = as_numpy(pc.binary_length(self.cells))
        if lengths.max(initial=0) <= _INT64_DIGITS and self.is_digits():
            return Exact(as_numpy(self.cells.cast(pa.int64())))
        self._require_numbers()
        self.require(lengths <= _MAX_CHARACTERS, "has too many digits")
        chunks = (
            self.take(np.arange(start, min(start + CHUNK, len(self))))._digits_and_places()
            for start in range(0, len(self), CHUNK)
        )
        digits, places = map(np.concatenate, zip(*chunks, strict=True))
        self.require(digits >= 0, "is negative")
        return Exact.from_digits(digits, places)

    def whole(self, low: int = 0, high: int = SAFE_INT // 2) -> np.ndarray:
        """Read whole numbers, however they are spelt: 3, 3.0 or 3e0."""
        values = self.exact()
        self.require(values.is_whole(), "is not a whole number")
        numbers = values.ceil(high)
        self.require(numbers >= low, f"must be at least {low}")
        self.require(numbers <= high, f"is over the limit of {high:,}")
        return numbers

    def real(self, low: float, high: float) -> np.ndarray:
        self._require_numbers()
        numbers = as_numpy(self.cells.cast(pa.float64()))
        self.require((numbers >= low) & (numbers <= high), f"must be from {low:g} to {high:g}")
        return numbers

    def weights(self) -> np.ndarray:
        return self.real(limits.MIN_WEIGHT, limits.MAX_WEIGHT)

    def _require_numbers(self) -> None:
        self.require(self.matches(NUMBER), "is not a number")

    def _digits_and_places(self) -> tuple[np.ndarray, np.ndarray]:
        mantissa, exponent = self._split_exponent()
        point = as_numpy(pc.find_substring(mantissa, "."))
        places = np.where(point < 0, 0, as_numpy(pc.binary_length(mantissa)) - point - 1)
        return _integers(pc.replace_substring(mantissa, ".", "")), places - exponent

    def _split_exponent(self) -> tuple[pa.Array, np.ndarray | int]:
        cells = pc.ascii_lower(self.cells)
        has_exponent = pc.match_substring(cells, "e")
        if not has_exponent.true_count:
            return self.cells, 0
        suffixed = pc.binary_join_element_wise(cells, pa.scalar("0", TEXT), pa.scalar("e", TEXT))
        cells = pc.if_else(has_exponent, cells, suffixed)
        self.require(self.rewritten(cells).matches(_MODEST_EXPONENT), "has too large an exponent")
        parts = pc.split_pattern(cells, "e")
        return pc.list_element(parts, 0), _integers(pc.list_element(parts, 1))


def as_numpy(array: pa.Array) -> np.ndarray:
    return array.to_numpy(zero_copy_only=False)


def as_text(data: bytes | memoryview) -> pa.Array:
    """Wrap UTF-8 as an array of one string, without a copy."""
    offsets = np.array([0, len(data)], dtype=np.int64)
    return pa.Array.from_buffers(TEXT, 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def _integers(cells: pa.Array) -> np.ndarray:
    try:
        return as_numpy(pc.ascii_ltrim(cells, "+").cast(pa.int64()))
    except pa.ArrowInvalid:  # too long for 64 bits
        return np.array([int(cell) for cell in cells.to_pylist()], dtype=object)
