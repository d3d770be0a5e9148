"""Tables as plain text, HTML, Markdown, LaTeX and CSV. Users' names stay text in each."""

import csv
import html
import io
import re
from collections.abc import Callable, Iterable, Sequence

from tabulate import tabulate

from reconf_gym.io import one_line

Rows = Iterable[Sequence[str]]

# tabulate's own escapes for LaTeX lack the last four, and it has none for Markdown.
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


def markdown(text: str) -> str:
    return html.escape(re.sub(r"([\\`*_\[\]|~$])", r"\\\1", one_line(text)), quote=False)


def html_text(text: str) -> str:
    # Notebooks typeset what lies between two dollar signs, unless a tag parts them.
    return html.escape(one_line(text)).replace("$", "<span>$</span>")


def plain_table(header: Sequence[str], rows: Rows) -> str:
    return _table(header, rows, "simple", one_line)


def html_table(header: Sequence[str], rows: Rows) -> str:
    return str(_table(header, rows, "unsafehtml", html_text))


def latex_table(header: Sequence[str], rows: Rows) -> str:
    escapes = str.maketrans(_LATEX)
    return _table(header, rows, "latex_raw", lambda cell: one_line(cell).translate(escapes)) + "\n"


def markdown_table(header: Sequence[str], rows: Rows, escaped: bool = False) -> str:
    """Its cells are plain text, unless they are `escaped` Markdown already."""
    return _table(header, rows, "pipe", str if escaped else markdown) + "\n"


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return csv_rows((header, *rows))


def csv_rows(rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which text that a spreadsheet would run as a formula starts with `'`."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def _table(header: Sequence[str], rows: Rows, form: str, escape: Callable[[str], str]) -> str:
    header, *body = ([escape(cell) for cell in row] for row in (header, *rows))
    align = ["left", *["right"] * (len(header) - 1)] if body else None
    return tabulate(body, header, form, disable_numparse=bool(body), colalign=align)


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
