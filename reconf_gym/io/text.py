"""Keeps users' names as plain text in terminals, spreadsheets and pages."""

import contextlib
import csv
import io
import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence

_DIRECTION_MARKS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, [ and * would be read as its arguments
    "]": "{]}",
    "*": "{*}",
}
_flags: list[Collection[str]] = []  # those of the command that is running, if one is


def as_typed(**settings: object) -> str:
    """Return settings as the user would give them: as keywords, or in a command as its flags.

    Args:
        **settings: Keywords with their values, for the advice in a message.

    Examples:
        >>> as_typed(slot="10ms", duplex=True)
        "slot='10ms', duplex=True"
    """
    if not _flags:
        return ", ".join(f"{name}={value!r}" for name, value in settings.items())
    words = []
    for name, value in settings.items():
        flag, text = f"--{name.replace('_', '-')}", shlex.quote(str(value))
        if name not in _flags[-1]:
            words.append(f"--set {name}={text}")
        else:
            words.append(flag if value is True else f"{flag} {text}")
    return " ".join(words)


@contextlib.contextmanager
def command_flags(names: Collection[str]) -> Iterator[None]:
    """Make `as_typed` speak to a user of the command line.

    Args:
        names: The keywords that have a flag of their own. The others go through `--set`.

    Examples:
        >>> with command_flags(["link_rate"]):
        ...     as_typed(link_rate="1Gbps", window=50)
        '--link-rate 1Gbps --set window=50'
    """
    _flags.append(names)
    try:
        yield
    finally:
        _flags.pop()


def one_line(text: str) -> str:
    """Replace with spaces line breaks, control characters, and marks that reorder what follows.

    Args:
        text: A user's name for something.

    Examples:
        >>> one_line("two\\nlines")
        'two lines'
    """
    if text.isprintable():
        return text
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        " " if unicodedata.category(letter) in hidden or letter in _DIRECTION_MARKS else letter
        for letter in text
    )


def shortened(name: str, longest: int) -> str:
    """Return a name on one line, cut in the middle: names often differ only at their ends."""
    text = one_line(name)
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in one_line(text))


def markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], escaped: bool = False
) -> str:
    """Return a table with its first column aligned left and the others right. Its cells are plain
    text, unless they are `escaped` Markdown already."""
    lines = [[cell if escaped else markdown(cell) for cell in row] for row in (header, *rows)]
    lines.insert(1, ["---", *["---:"] * (len(header) - 1)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return csv_rows((header, *rows))


def csv_rows(rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which text that a spreadsheet would run as a formula starts with `'`."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
