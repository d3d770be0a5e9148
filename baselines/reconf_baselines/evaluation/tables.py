"""What reports, sweeps and the suite's scores share: they are mappings that print as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from reconf_baselines.evaluation import markup
from reconf_gym.io import one_line

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: Sequence[str] = ()


class Tabular(Mapping[_Key, _Value]):
    """Results by key, with the `settings` that gave them. A subclass says what its tables hold."""

    def __init__(self, results: dict[_Key, _Value], settings: dict[str, Any]) -> None:
        self._results, self.settings = results, settings

    def to_markdown(self) -> str:
        """Return each table with its title and notes, as Markdown."""
        return "\n".join(
            f"{markup.markdown(title)}\n\n{markup.markdown_table(header, rows)}"
            + "".join(f"\nNote: {markup.markdown(note)}\n" for note in notes)
            for title, header, rows, notes in self._tables()
        )

    def to_latex(self) -> str:
        """Return each table as a `tabular`, with its title and notes as comments."""
        return "\n".join(
            "".join(f"% {one_line(line)}\n" for line in (title, *notes))
            + markup.latex_table(header, rows)
            for title, header, rows, notes in self._tables()
        )

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{one_line(title)}\n\n{markup.plain_table(header, rows)}"
            + "".join(f"\nNote: {one_line(note)}" for note in notes)
            for title, header, rows, notes in self._tables()[::-1]  # the last stays on the screen
        )

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{markup.html_text(title)}</p>{markup.html_table(header, rows)}"
            + "".join(f"<p>Note: {markup.html_text(note)}</p>" for note in notes)
            for title, header, rows, notes in self._tables()
        )

    def _tables(self) -> list[Table]:
        """Return the main table, and then any details."""
        raise NotImplementedError

    def __getitem__(self, key: _Key) -> _Value:
        return self._results[key]

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)
