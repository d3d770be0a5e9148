"""A text file in any common encoding, and the errors and warnings that name it."""

import itertools
import re
import warnings
from typing import NamedTuple

from reconf_gym.errors import InputError
from reconf_gym.io import files
from reconf_gym.model import limits

HEAD_LINES = 100
_HEAD_LINE_BYTES = 2**16
_MAX_LINES = limits.MAX_JOBS + HEAD_LINES
# Left to choose among all encodings, chardet misreads the few accents of a table of numbers.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_FILLED_LINE = re.compile(rb"\S[^\n]*")


class TraceWarning(UserWarning):
    """A file was read, but a part of it that has no place in the model was left out.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", TraceWarning)  # nothing may be left out
    """


class Line(NamedTuple):
    number: int
    text: str  # cut short, if the line is very long
    start: int  # offsets into `Source.data`
    end: int


class Source:
    """A file's text as UTF-8 with Unix line ends, or, if `parquet` allows, a Parquet file.

    `expected` says what can be read, for the message about a file that is something else.
    """

    def __init__(self, path: files.PathLike, expected: str, *, parquet: bool = False) -> None:
        self.path = path
        self._notes: list[str] = []
        self.data = files.read_bytes(path)
        self.is_parquet = parquet and self.data.startswith(b"PAR1") and b"\0" in self.data
        if self.is_parquet:
            return
        self.data = self._text(expected).encode()
        if b"\r" in self.data:
            self.data = self.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (nul := self.data.find(b"\0")) >= 0:
            cause = f"holds a NUL byte, so it is not plain text; expected {expected}"
            raise self.error(cause, self.line_at(nul))
        if (lines := self.data.count(b"\n")) > _MAX_LINES:
            raise self.error(f"has {lines:,} lines, over the limit of {limits.MAX_JOBS:,} flows")
        self.head = self._first_lines()
        if not self.head:
            raise self.error("is empty")

    def rewrite(self, data: bytes) -> None:
        """Go on with a text that has the same lines, less what a format has a reader skip."""
        self.data = data
        self.head = self._first_lines()

    def _first_lines(self) -> list[Line]:
        """Return the first lines that are not blank, which are enough to tell the format."""
        lines, number, counted_to = [], 1, 0
        for match in itertools.islice(_FILLED_LINE.finditer(self.data), HEAD_LINES):
            start, end = self.data.rfind(b"\n", 0, match.start()) + 1, match.end()
            number += self.data.count(b"\n", counted_to, start)
            counted_to = start
            text = self.data[start : min(end, start + _HEAD_LINE_BYTES)].decode(errors="ignore")
            lines.append(Line(number, text, start, end))
        return lines

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self._message(cause, line))

    def note(self, remark: str, line: int | None = None) -> None:
        """Keep a warning until the whole file is known to be readable."""
        self._notes.append(self._message(remark, line))

    def issue_warnings(self) -> None:
        """Warn of the notes, pointing at the caller of the public function that calls this."""
        for note in self._notes:
            warnings.warn(note, TraceWarning, stacklevel=3)

    def _message(self, text: str, line: int | None) -> str:
        place = "" if line is None else f", {'row' if self.is_parquet else 'line'} {line}"
        return f"{self.path}{place}: {text}"

    def _text(self, expected: str) -> str:
        import chardet  # slow to load

        data = self.data
        found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
        if found["encoding"] is None:
            raise self.error(
                f"is not plain text; expected {expected}. Save a spreadsheet as CSV, and "
                f"unpack an archive"
            )
        try:
            return data.decode(found["encoding"])
        except UnicodeDecodeError as error:
            raise self.error(f"is not valid text; expected {expected}, in UTF-8") from error


def shown(text: str, most: int = 60) -> str:
    """Quote a piece of a file for a one-line message."""
    return repr(text if len(text) <= most else f"{text[: most - 3]}...")
