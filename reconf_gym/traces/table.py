"""The one reader of tables in text: it finds the delimiter and the first row, and Arrow parses."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from reconf_gym.traces.column import TEXT, Column, as_text
from reconf_gym.traces.names import SUMMARY
from reconf_gym.traces.notation import NUMERIC, in_plain_notation
from reconf_gym.traces.source import HEAD_LINES, Line, Source
from reconf_gym.traces.spaced import Rows

DELIMITERS = ";|\t,"  # a comma may be decimal, so it loses a tie
BLANKS = " "  # as a delimiter, any run of spaces and tabs, with no quoting
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
_TAIL_BYTES = 2**16
_BLOCK_BYTES = 2**22  # also the longest row
_PADDING = " \t\n\u00a0\u2009\u202f\u3000\u200b\ufeff"


class Row(NamedTuple):
    line: Line
    cells: list[str]

    @property
    def numbers(self) -> int:
        return self.numbers_at(range(len(self.cells)))

    def numbers_at(self, positions: Iterable[int]) -> int:
        return sum(bool(NUMERIC.fullmatch(self.cells[at].strip('"'))) for at in positions)

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class Table:
    """A file's first lines, split into cells."""

    source: Source
    delimiter: str
    above: list[Row]  # titles, and the header if there is one
    rows: list[Row]  # the first few
    width: int

    @classmethod
    def under_header(
        cls, source: Source, role: Callable[[str], str | None], delimiters: str
    ) -> tuple["Table", int]:
        """Return the table below the first line that names the most roles, and their number."""
        # NumPy puts a # before a header.
        lines = [line._replace(text=line.text.lstrip("# ")) for line in source.head]
        candidates = []
        for delimiter in delimiters:
            rows = _split(lines, delimiter)
            for end, row in enumerate(rows, 1):
                known = {role(cell) for cell in row.cells if not cell[:1].isdigit()} - {None}
                table = cls(source, delimiter, rows[:end], rows[end:], len(row.cells))
                candidates.append((table, len(known)))
        # A title is words between blanks too, so a true delimiter wins a tie.
        return max(candidates, key=lambda c: (min(c[1], 4), c[0].delimiter != BLANKS, c[1]))

    @classmethod
    def of_rows(
        cls, source: Source, is_row: Callable[[Row], bool], delimiters: str = DELIMITERS + BLANKS
    ) -> "Table | None":
        """Return the table from the first line that `is_row`, split so that the most lines are."""
        lines = [line for line in source.head if not _COMMENT.match(line.text)]
        splits = {delimiter: _split(lines, delimiter) for delimiter in delimiters}

        def merit(delimiter: str) -> tuple[int, int]:
            fitting = list(filter(is_row, splits[delimiter]))
            return len(fitting), sum(row.numbers == row.filled for row in fitting)

        delimiter = max(splits, key=merit)
        rows = splits[delimiter]
        for at, row in enumerate(rows):
            if is_row(row):
                return cls(source, delimiter, rows[:at], rows[at:], len(row.cells))
        return None

    @property
    def usual_mark(self) -> str | None:
        """The decimal mark that goes with the delimiter, if one does."""
        return "." if self.delimiter in (",", BLANKS) else None

    def first_cells(self, name: str, rows: list[Row]) -> Column:
        cells = pa.array([row.cells[0].strip('"') for row in rows], TEXT)
        return Column(self.source, name, cells, lambda at: rows[at].line.number)

    def plain(self, columns: Sequence[Column]) -> list[Column]:
        return in_plain_notation(columns, self.usual_mark)

    def columns(self, positions: Mapping[str, int]) -> dict[str, Column]:
        """Read whole columns, without the rows that have nothing in any of them."""
        source = self.source
        if not self.rows and len(source.head) < HEAD_LINES:
            raise source.error("has no flows")
        self._refuse_totals()
        start = self.rows[0].line.start if self.rows else self.above[-1].line.end + 1
        if self.delimiter == BLANKS:
            return Rows.read(source, start, comments=True).columns(self.width, positions)
        body = _Body(source, start, self.delimiter)
        table = body.parse(self.width, list(positions.values()))
        columns = {}
        for name, position in positions.items():
            cells = pc.utf8_trim(table[str(position)], _PADDING).combine_chunks()
            table = table.drop_columns(str(position))
            columns[name] = Column(source, name, cells, body.line_of_row)
        filled = np.logical_or.reduce([column.filled() for column in columns.values()])
        if not filled.any():
            raise source.error("has no flows")
        if filled.all():
            return columns
        kept = np.flatnonzero(filled)
        return {name: columns.pop(name).take(kept) for name in positions}

    def _refuse_totals(self) -> None:
        """A row of totals has a word in a column of numbers, but that column may go unread."""
        data = self.source.data
        last = data[-_TAIL_BYTES:].decode(errors="ignore").rstrip(_PADDING + DELIMITERS + '"')
        word = "".join(_cells(last.rpartition("\n")[2], self.delimiter)[:1])
        if SUMMARY.fullmatch(word) and any(row.numbers_at([0]) for row in self.rows if row.cells):
            line = self.source.line_at(data.rindex(word.encode()))
            raise self.source.error(f"{word!r} starts a row of totals", line)


def _split(lines: list[Line], delimiter: str) -> list[Row]:
    return [Row(line, _cells(line.text, delimiter)) for line in lines]


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return text.split()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell too long to be part of a header or a number
        return [text]
    return [cell.strip(_PADDING) for cell in cells]


class _Body:
    """The text below a header. Arrow counts its records, which skip empty lines and span lines."""

    def __init__(self, source: Source, start: int, delimiter: str) -> None:
        self._source = source
        self._delimiter = delimiter
        self._first_line = source.line_at(start)
        self._data = memoryview(source.data)[start:]
        self._quoted = source.data.find(b'"', start) >= 0
        self._skipped: list[int] = []  # records of another width with nothing in them
        self._record = r"[^\n]+"
        if self._quoted:
            gap = re.escape(delimiter) if delimiter != "\t" else delimiter
            if source.data.find(b' "', start) >= 0:  # Arrow takes such a quote for text
                text = pc.replace_substring_regex(as_text(self._data), rf'(^|\n|{gap}) +"', r'\1"')
                self._data = memoryview(text[0].as_buffer()).cast("B")
            cell = rf'(?:"[^"]*(?:""[^"]*)*" *|[^"{gap}\n][^{gap}\n]*|)'
            self._record = rf"{cell}(?:{gap}{cell})*"
            self._require_closed_quotes()

    def parse(self, width: int, positions: list[int]) -> pa.Table:
        names = [str(position) for position in positions]
        misfits = []

        def on_misfit(row: pyarrow.csv.InvalidRow) -> str:
            if row.text.strip(f'{_PADDING}{self._delimiter}"'):
                misfits.append(row)
                return "error"
            self._skipped.append(row.number - 1)
            return "skip"

        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(self._data)),
                # With threads, Arrow cannot say which record is at fault.
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(width))),
                    use_threads=False,
                    block_size=_BLOCK_BYTES,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._delimiter,
                    newlines_in_values=self._quoted,
                    invalid_row_handler=on_misfit,
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, TEXT), check_utf8=False
                ),
            )
        except pa.ArrowInvalid as error:
            if not misfits:
                cause = f"has a row longer than {_BLOCK_BYTES:,} bytes"
                raise self._source.error(cause if self._data else "has no flows") from error
            raise self._source.error(
                f"has {misfits[0].actual_columns} fields where {width} are expected",
                self._line_of_record(misfits[0].number - 1),
            ) from error

    def line_of_row(self, row: int) -> int:
        for skipped in self._skipped:
            row += skipped <= row
        return self._line_of_record(row)

    def _require_closed_quotes(self) -> None:
        # Arrow would let a stray quote swallow the rows after it, and say nothing.
        records = rf"^(?:{self._record}(?:\n|$))*"
        if not pc.match_substring_regex(as_text(self._data), f"{records}$")[0].as_py():
            sound = re.match(f"{records}+".encode(), self._data)
            line = self._line_at(sound.end() if sound else 0)
            raise self._source.error("a quote is not closed at the end of its field", line)

    def _line_of_record(self, index: int) -> int:
        records = re.finditer(rf"(?=[^\n]){self._record}".encode(), self._data)
        record = next(itertools.islice(records, index, None), None)
        return self._line_at(record.start() if record else len(self._data))

    def _line_at(self, offset: int) -> int:
        return self._first_line + bytes(self._data[:offset]).count(b"\n")
