"""Results as a table: in a terminal, a notebook, Markdown or LaTeX. Names stay text in each."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from reconf_gym import io


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: Sequence[str] = ()
    details: Sequence["Table"] = ()
    """Tables that follow this one."""


class Tabular:
    """Gives a class with a `_table` all its printed forms."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._written(_plain, "\n\n")

    def _repr_html_(self) -> str:
        return self._written(_html, "")

    def to_markdown(self) -> str:
        """Return the title, the table and its notes as Markdown."""
        return self._written(markdown, "\n")

    def to_latex(self) -> str:
        """Return a `tabular` that needs no packages, with the title and notes as comments."""
        return self._written(_latex, "\n")

    def _written(self, form: Callable[[Table], str], separator: str) -> str:
        table = self._table()
        return separator.join(map(form, (table, *table.details)))


def markdown(table: Table) -> str:
    notes = "".join(f"\n{io.markdown(note)}\n" for note in table.notes)
    return f"{io.markdown(table.title)}\n\n{io.markdown_table(table.header, table.rows)}{notes}"


def _plain(table: Table) -> str:
    # Padded here, because a table library would shorten numbers to fit a narrow terminal.
    rows = [[io.one_line(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join([row[0] + gaps[0], *map(str.__add__, gaps[1:], row[1:])]))
    return "\n".join([io.one_line(table.title), "", *lines, *map(io.one_line, table.notes)])


def _html(table: Table) -> str:
    def tagged(tag: str, cells: Sequence[str]) -> str:
        # Notebooks typeset what lies between two dollar signs, unless a tag parts them.
        safe = (html.escape(io.one_line(c)).replace("$", "<span>$</span>") for c in cells)
        return "".join(f"<{tag}>{cell}</{tag}>" for cell in safe)

    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in table.rows)
    head = f"{tagged('caption', [table.title])}<tr>{tagged('th', table.header)}</tr>"
    return f"<table>{head}{body}</table>{tagged('p', table.notes)}"


def _latex(table: Table) -> str:
    header, *rows = (" & ".join(map(io.latex, row)) + r" \\" for row in (table.header, *table.rows))
    lines = [
        *(f"% {io.one_line(line)}" for line in (table.title, *table.notes)),
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
