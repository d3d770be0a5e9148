"""Decimal commas and thousands separators, settled once for a whole file."""

import re
from collections.abc import Sequence

import pyarrow.compute as pc

from reconf_gym.traces.column import Column

# A number in any notation.
NUMERIC = re.compile(r"[+-]?[.,]?[0-9]([0-9.,eE+\-']|[^\S\t][0-9]{3})*\s?%?")
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_GAP = "[ '\u00a0\u2009\u202f\u2019]"
_FIRST_GROUP = r"[+-]?[1-9][0-9]{0,2}"
_EITHER_WAY = _FIRST_GROUP + r"[.,][0-9]{3}"  # 1,234 is about one, or about a thousand


def in_plain_notation(columns: Sequence[Column], usual_mark: str | None) -> list[Column]:
    """Rewrite numbers with a decimal point and no grouping; other cells stay as they are.

    The decimal mark is the one that some cell proves. If none does, a cell that can be read two
    ways is refused, unless its mark is `usual_mark`.
    """
    unplain = [column for column in columns if not column.is_digits()]
    if usual_mark == "." and all(column.matches(r"[0-9.eE+-]*").all() for column in unplain):
        return list(columns)
    mark = _proven_mark(unplain)
    if mark is None:
        for column in unplain:
            doubtful = column.matches(_EITHER_WAY)
            if usual_mark:
                doubtful &= ~column.matches(f".*[{usual_mark}].*")
            column.require(
                ~doubtful,
                "is ambiguous: its mark may be decimal or separate thousands; "
                "remove the mark, or add a fourth decimal",
            )
    mark = mark or usual_mark or "."
    return [column if column.is_digits() else _rewritten(column, mark) for column in columns]


def _grouped(mark: str) -> str:
    return f"{_FIRST_GROUP}(([{_OTHER_MARK[mark]}][0-9]{{3}})+|({_GAP}[0-9]{{3}})+)"


def _marked(mark: str) -> str:
    return f"([+-]?[0-9]*|{_grouped(mark)})[{mark}][0-9]*([eE][+-]?[0-9]+)?"


def _proven_mark(columns: Sequence[Column]) -> str | None:
    proofs: dict[str, tuple[Column, int]] = {}
    for column in columns:
        decided = ~column.matches(_EITHER_WAY)
        for mark, other in _OTHER_MARK.items():
            in_millions = f"{_FIRST_GROUP}([{other}][0-9]{{3}}){{2,}}"
            proves = decided & column.matches(f"{_marked(mark)}|{in_millions}")
            if proves.any():
                proofs.setdefault(mark, (column, int(proves.argmax())))
    if len(proofs) == 2:
        first, second = sorted(proofs, key=lambda mark: proofs[mark][1])
        (earlier, earlier_row), (later, row) = proofs[first], proofs[second]
        raise later.error(
            row,
            f"implies a decimal {_MARK_NAMES[second]}, but {earlier.name} on line "
            f"{earlier.line_of(earlier_row)} implies a decimal {_MARK_NAMES[first]}",
        )
    return next(iter(proofs), None)


def _rewritten(column: Column, mark: str) -> Column:
    plain = column.cells
    if column.matches(f"{_grouped(mark)}.*").any():
        plain = pc.replace_substring_regex(plain, f"[{_OTHER_MARK[mark]}]|{_GAP}", "")
    plain = pc.replace_substring(plain, mark, ".")
    is_number = column.matches(f"{_marked(mark)}|{_grouped(mark)}")
    return column.rewritten(pc.if_else(is_number, plain, column.cells))
