"""Keeps users' names as plain text in terminals, spreadsheets and pages."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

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


def one_line(text: str) -> str:
    """Replace with spaces line breaks, control characters, and marks that reorder what follows."""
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
