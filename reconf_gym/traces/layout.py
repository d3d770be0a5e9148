"""Choose the columns of a table that make up a flow, from its header or from `columns=`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from reconf_gym.io.text import as_typed
from reconf_gym.traces import labels
from reconf_gym.traces.labels import Meaning, Named
from reconf_gym.traces.source import Source, shown

_SLOTTED, _MEASURED = {"size", "release"}, {"bytes", "start"}


class Field(NamedTuple):
    position: int
    label: str
    meaning: Meaning


@dataclass(frozen=True)
class Layout:
    fields: dict[str, Field]  # by role
    header: Sequence[str]  # or the names that `columns=` gives in order
    named: Named

    @property
    def positions(self) -> dict[str, int]:
        return {role: field.position for role, field in self.fields.items()}

    def advice(self, names: Mapping[int, str]) -> str:
        """Return the caller's `columns=`, with the columns at some positions named anew."""
        if self.named.in_order:
            words = [names.get(at, name) for at, name in enumerate(self.header)]
            return as_typed(columns=" ".join(words + ["..."] * self.named.more_follow))
        renamed = {_word(self.header[at]): name for at, name in names.items()}
        changed = set(map(labels.gist, renamed))
        kept = {_word(label): name for label, name in self.named.by_label.items()}
        pairs = {label: kept[label] for label in kept if labels.gist(label) not in changed}
        return as_typed(columns=" ".join(f"{n}={label}" for label, n in (pairs | renamed).items()))


def from_names(source: Source, named: Named) -> Layout:
    """Return the layout of columns that `columns=` names in order."""
    meanings = [labels.asked_meaning(name) for name in named.in_order]
    subject = f"columns={' '.join(named.in_order)!r}"
    return _choose(source, subject, Layout({}, named.in_order, named), meanings, None)


def from_header(
    source: Source, header: Sequence[str], named: Named | None, line: int | None
) -> Layout:
    """Return the layout that a header gives, with any of its columns renamed by `columns=`."""
    subject, named = f"the header {shown(','.join(header), 200)}", named or Named([], {})
    meanings = [labels.meaning(label) for label in header]
    # Any other role is left unread only where a better column has it.
    unknown = {at for at, each in enumerate(meanings) if not each or each.role in ("stage", "gap")}
    gists = [labels.gist(label) for label in header]
    for label, name in named.by_label.items():
        if (count := gists.count(labels.gist(label))) != 1:
            raise source.error(f"{subject} has {count} columns named {shown(label)}", line)
        meanings[at := gists.index(labels.gist(label))] = labels.asked_meaning(name)
        unknown.discard(at)
    layout = _choose(source, subject, Layout({}, header, named), meanings, line)
    _account_for(source, layout, sorted(unknown - set(layout.positions.values())), line)
    return layout


def _word(label: str) -> str:
    return label if re.fullmatch(r"\w+", label) else labels.gist(label)


def _account_for(source: Source, layout: Layout, unknown: list[int], line: int | None) -> None:
    """Refuse a column that seems meant to be read, and tell of any other that might matter."""
    has_time = layout.fields.keys() & {"start", "release"}
    unknown = [at for at in unknown if not labels.is_harmless(layout.header[at])]
    for at in unknown:
        role, name = labels.resembled(layout.header[at]) or ("", "")
        if role and not (has_time if role == "start" else role in layout.fields):
            name = "release" if role == "start" and "size" in layout.fields else name
            raise source.error(
                f"the column {shown(layout.header[at])} may change the result; read it with "
                f"{layout.advice({at: name})}, or ignore it with {layout.advice({at: '_'})}",
                line,
            )
    if unknown:
        source.note(
            f"ignored {shown(', '.join(layout.header[at] for at in unknown), 200)}, which a job "
            f"does not have; {layout.advice(dict.fromkeys(unknown, '_'))} says so",
            line,
        )


def _choose(
    source: Source,
    subject: str,
    layout: Layout,
    meanings: Sequence[Meaning | None],
    line: int | None,
) -> Layout:
    """Fill in the fields of `layout`."""
    fields = [Field(at, layout.header[at], each) for at, each in enumerate(meanings) if each]
    fields = _size_as_bytes(fields)
    roles = _roles(source, fields, line)
    if _best(fields, "after") and not (_best(fields, "start") or _best(fields, "release")):
        roles = roles[:-1]  # what waits on nothing starts at 0
    if missing := [role for role in roles if not _best(fields, role)]:
        raise source.error(
            f"{subject} lacks {' and '.join(missing)}; it needs {labels.RULE}. "
            f"{_how_to_name(layout, fields, missing)}",
            line,
        )
    for role in (*roles, "weight", "group", *_stage_roles(source, layout, fields, line)):
        best = _best(fields, role)
        if len(best) > 1:
            rivals = " and ".join(shown(field.label) for field in best[:2])
            raise source.error(
                f"{subject} has {len(best)} columns named {role} or the like, {rivals}; "
                f"keep one, or choose with columns=",
                line,
            )
        if best:
            layout.fields[role] = best[0]
    return layout


def _roles(source: Source, fields: list[Field], line: int | None) -> tuple[str, ...]:
    """Return the roles that a flow needs: in units and slots, or in bytes and seconds."""
    present = {field.meaning.role for field in fields}
    asked = {field.meaning.role for field in fields if field.meaning.asked}
    if not present >= _SLOTTED:
        measured = "size" not in present or _states(fields, "bytes")
        measured = measured and bool(present & _MEASURED)
    elif bool(asked & _SLOTTED) != bool(asked & _MEASURED):
        measured = bool(asked & _MEASURED)
    elif {labels.gist(field.label) for field in fields} >= _MEASURED or asked >= _MEASURED:
        raise source.error("has size and release, and also bytes and start; keep one pair", line)
    else:
        measured = False
    return ("src", "dst", *(("bytes", "start") if measured else ("size", "release")))


def _stage_roles(
    source: Source, layout: Layout, fields: list[Field], line: int | None
) -> list[str]:
    """Return the roles to read of those that make stages. An id or a stage alone makes none."""
    after, gap = _best(fields, "after"), _best(fields, "gap")
    by_stage = not after or labels.gist(after[0].label) == "after"
    names = [*_best(fields, "id"), *_best(fields, "stage")]
    names.sort(key=lambda name: (not name.meaning.asked, (name.meaning.role == "id") == by_stage))
    if after and not names:
        raise source.error(
            f"{shown(after[0].label)} needs a column id or stage for the names in it; to ignore "
            f"it, give {layout.advice({after[0].position: '_'})}",
            line,
        )
    # Without stages, a gap may as well be the time since the flow before.
    if after or (gap and (gap[0].meaning.asked or _best(fields, "stage"))):
        return ["after", "gap", *(name.meaning.role for name in names[:1])]
    return []


def _size_as_bytes(fields: list[Field]) -> list[Field]:
    """Take `size` for bytes if it stands beside a time that has a unit, and nothing else can be."""
    if _best(fields, "release") or _states(fields, "bytes") or not _states(fields, "start"):
        return fields
    return [
        field._replace(meaning=replace(field.meaning, role="bytes", stated=field.meaning.asked))
        if field.meaning.role == "size"
        else field
        for field in fields
    ]


def _states(fields: Sequence[Field], role: str) -> bool:
    return any(field.meaning.stated for field in _best(fields, role))


def _best(fields: Sequence[Field], role: str) -> list[Field]:
    """Return the columns with the best claim to a role. All that `columns=` names are equal."""
    claims = {
        field: -1 if field.meaning.asked else field.meaning.rank
        for field in fields
        if field.meaning.role == role
    }
    strongest = min(claims.values(), default=0)
    return [field for field, claim in claims.items() if claim == strongest]


def _how_to_name(layout: Layout, fields: Sequence[Field], missing: list[str]) -> str:
    if (sizes := _best(fields, "size")) and (starts := _best(fields, "start")):
        size, start = sizes[0].position, starts[0].position
        return (
            f"State the units: {layout.advice({size: 'bytes', start: 'start_s'})} for bytes and "
            f"seconds, or {layout.advice({start: 'release'})} for units and slots"
        )
    if layout.named.in_order:
        return "Write start_s, start_ms, start_us or start_ns for a time"
    pairs = " ".join(f"{role}=NAME" for role in missing)
    return f"If NAME is such a column, give {as_typed(columns=pairs)}"
