"""A text file in any common encoding, and the errors and warnings that name it."""

import codecs
import functools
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
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FILLED_LINE = re.compile(rb"\S[^\n]*")


class TraceWarning(UserWarning):
    """A file was read, but part of it, or an option, was left out or may be a mistake.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", TraceWarning)  # files read here must be beyond doubt
    """


class Line(NamedTuple):
    number: int
    text: str  # cut short, if the line is very long
    start: int  # offsets into `Source.data`
    end: int


class Source:
    """A file's text as UTF-8 with Unix line ends, or, if `parquet` allows, a Parquet file."""

    def __init__(self, path: files.PathLike, *, parquet: bool = False) -> None:
        self.path = path
        self._notes: list[str] = []
        self.data = files.read_bytes(path)
        self.is_parquet = parquet and self.data.startswith(b"PAR1") and b"\0" in self.data
        if self.is_parquet:
            return
        self.data = self._as_utf8(self.data)
        if b"\r" in self.data:
            self.data = self.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (nul := self.data.find(b"\0")) >= 0:
            raise self.error("holds a NUL byte, so this is not plain text", self.line_at(nul))
        if (lines := self.data.count(b"\n")) > _MAX_LINES:
            raise self.error(f"has {lines:,} lines, over the limit of {limits.MAX_JOBS:,} flows")
        if not self.head:
            raise self.error("is empty")

    @functools.cached_property
    def head(self) -> list[Line]:
        """The first lines that are not blank, which are enough to tell the format."""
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

    def _as_utf8(self, data: bytes) -> bytes:
        if data.startswith(b"PK\x03\x04"):
            raise self.error("is a spreadsheet or a zip archive; save it as CSV, or unpack it")
        encoding = _encoding(data)
        if encoding == "utf-8" and data.isascii():
            return data
        try:
            return data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
            raise self.error(f"is not valid {encoding} text; save it as UTF-8", line) from error


def shown(text: str, most: int = 60) -> str:
    """Quote a piece of a file for a one-line message."""
    return repr(text if len(text) <= most else f"{text[: most - 3]}...")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start.count(0) > len(start) // 4:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    # Damaged UTF-8 must not pass for Windows-1252: one name would turn into two.
    if data.isascii() or not data.decode(errors="ignore").isascii():
        return "utf-8"
    return "cp1252"
