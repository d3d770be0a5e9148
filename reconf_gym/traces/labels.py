"""What a column's name says: which part of a flow it holds, and in what unit."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from reconf_gym.errors import InputError
from reconf_gym.traces import units

RULE = "src, dst, and either size and release (units and slots) or bytes and start (seconds)"
OWN_NAMES = ("src", "dst", "size", "release", "bytes", "start", "weight", "group")
STAGE_ROLES = ("id", "stage", "after", "gap")
_MAX_LABEL = 60
_BITS_OR_BYTES = re.compile(r"([KMG])b(?![a-z])")  # people write Mb for both

_BYTES = {
    **dict.fromkeys(("b", "byte", "bytes", "octets"), Fraction(1)),
    **dict.fromkeys(("bit", "bits"), Fraction(1, 8)),
    **dict.fromkeys(("packets", "pkts"), Fraction(units.PACKET_BYTES)),
    **{
        spelling: scale
        for power, word in enumerate(("kilo", "mega", "giga"), 1)
        for spelling, scale in (
            (f"{word[0]}b", Fraction(1000**power)),
            (f"{word[0]}bytes", Fraction(1000**power)),
            (f"{word}bytes", Fraction(1000**power)),
            (f"{word[0]}ib", Fraction(1024**power)),
            (f"{word[0]}bit", Fraction(1000**power, 8)),
            (f"{word[0]}bits", Fraction(1000**power, 8)),
        )
    },
}
_SECONDS = {
    **units.SECONDS,
    **{
        spelling: units.SECONDS[f"{letter}s"]
        for letter, word in (("", ""), ("m", "milli"), ("u", "micro"), ("n", "nano"), ("p", "pico"))
        for spelling in (f"{letter}sec", f"{letter}secs", f"{word}seconds", f"{word}s")
    },
}
_END = r"(node|host|rack|tor|server|gpu|rank|ip|ipaddr|ipaddress|addr|address)?(id|idx|index|name)?"
_SIZE = r"(flow|msg|message|data|transfer|total)?(size|length|len|volume)"
_START = r"(flow)?((start|arrival|arrive|begin|event)(time|timestamp|ts)?|t(ime)?start|firstseen)"
_BYTE_UNIT, _TIME_UNIT = (f"(in)?(?P<unit>{'|'.join(table)})" for table in (_BYTES, _SECONDS))
# Where several columns could play one role, the earlier pattern wins.
_PATTERNS = [
    (role, re.compile(pattern))
    for role, pattern in (
        *((name, name) for name in OWN_NAMES),
        ("src", f"(src|source|sender|from){_END}|sn|sip"),
        ("dst", f"(dst|dest|destination|receiver|target|to){_END}|dn|dip"),
        ("bytes", f"({_SIZE}|flow|total|num|n)?(?!(in)?(b|packets|pkts)$){_BYTE_UNIT}"),
        ("bytes", f"{_SIZE}{_BYTE_UNIT}"),
        ("bytes", _SIZE),
        ("bytes", "(flow|total|num|n)?(?P<unit>packets|pkts)"),
        ("start", f"{_START}({_TIME_UNIT})?"),
        ("start", f"(timestamp|time|ts|t)({_TIME_UNIT})?"),
        ("weight", "(flow|job|coflow)?weights?"),
        ("group", "coflow(id)?"),
        ("group", "groupid"),
        ("id", "id"),
        ("id", "(flow|job|task|op|transfer)id"),
        ("stage", "stage(id|name)?"),
        ("after", "after|depends(on)?|deps|dependenc(y|ies)"),
        ("gap", f"gap({_TIME_UNIT})?"),
    )
]
# A column that is not read, but whose name suggests one of these roles, is refused.
_LOOKALIKES = {
    "weight": re.compile(r"w|wg?t|.*weight.*|importance"),
    "group": re.compile(r".*coflow.*|(flow)?group.*"),
    "after": re.compile(
        r".*(depend|prereq|predecessor|parent|requires|waits?(on|for)|blockedby|trigger|after).*"
        r"|(dep|pred|prev|previous)(id)?s?"
    ),
    "gap": re.compile(f"gap.*|.*(gap|compute|calc|think)(time)?({_TIME_UNIT})?"),
    "start": re.compile(r".*(time|start|begin|arriv|release|when|date|submit).*"),
}
# What other columns tell cannot change a schedule, so they are passed over without a word.
_HARMLESS = re.compile(
    r"|(unnamed)?[0-9]*|index|row|(flow)?(id|name)|notes?|comments?|remarks?|label|tag"
    r"|description|extra|fct|.*port|proto(col)?|(flow)?(end|finish|stop|completion|duration).*"
)


@dataclass(frozen=True)
class Meaning:
    role: str  # one of `OWN_NAMES` or `STAGE_ROLES`
    rank: int  # the lowest wins among columns of one role
    scale: Fraction  # bytes or seconds in the column's unit
    stated: bool  # whether the name fixes that unit
    asked: bool = False  # whether it came from `columns=`


@dataclass(frozen=True)
class Named:
    """What `columns=` says: a name for each column in order, or new names for some of a header."""

    in_order: list[str]
    by_label: dict[str, str]
    more_follow: bool = False


def gist(label: str) -> str:
    """Return a label without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", units.plain_micro(label).casefold())


def meaning(label: str) -> Meaning | None:
    if len(label) > _MAX_LABEL or label[:1].isdigit():
        return None
    plain = gist(label)
    for rank, (role, pattern) in enumerate(_PATTERNS):
        if match := pattern.fullmatch(plain):
            unit = match.groupdict().get("unit")
            plural = unit == "s" and not re.search(r"[\W_][sS]\W*$|[a-z]S$", label)
            if unit is None or plural:
                return Meaning(role, rank, Fraction(1), stated=plain == "bytes")
            doubtful = unit in ("packets", "pkts") or _BITS_OR_BYTES.search(label)
            return Meaning(role, rank, (_BYTES | _SECONDS)[unit], stated=not doubtful)
    return None


def asked_meaning(name: str) -> Meaning | None:
    """Return the meaning of a name in `columns=`, where `bytes*1000` counts thousands."""
    label, star, factor = name.partition("*")
    found = meaning(label)
    if star and not (
        found
        and found.role in ("bytes", "start", "gap")
        and re.fullmatch("[1-9][0-9]{0,11}", factor)
    ):
        raise InputError(f"columns: write a multiple of a unit like bytes*1000, not {name!r}")
    if found is None:
        return None
    # Whoever names the columns has chosen their units, but bare `start` may still be a slip.
    stated = found.stated or found.role not in ("start", "gap")
    if found.role == "bytes" and _BITS_OR_BYTES.search(label):
        raise InputError(f"columns: {name!r} may mean bits or bytes; write Mbit or MB, and so on")
    return replace(found, scale=found.scale * int(factor or 1), stated=stated, asked=True)


def resembled(label: str) -> tuple[str, str] | None:
    """Return the role that an unread column's label suggests, and its name for `columns=`."""
    plain = gist(label)
    for role, pattern in _LOOKALIKES.items():
        if pattern.fullmatch(plain) or difflib.get_close_matches(plain, [role], cutoff=0.8):
            unit = re.search(r"[\W_]([mnup]?s)\W*$", units.plain_micro(label))
            return role, f"{role}_{unit[1]}" if unit and role in ("gap", "start") else role
    return None


def is_harmless(label: str) -> bool:
    return bool(_HARMLESS.fullmatch(gist(label)))


def readings(label: str, found: Meaning) -> dict[str, str]:
    """Return names for `columns=` that would settle a label's unit, each with what it means."""
    if found.role != "bytes":
        return {f"{found.role}_s": "seconds (or write _ms, _us or _ns)"}
    if prefix := _BITS_OR_BYTES.search(label):
        return {f"{prefix[1]}bit": "bits", f"{prefix[1]}B": "bytes"}
    if found.scale > 1:
        return {f"bytes*{found.scale}": f"packets of {int(found.scale):,} bytes"}
    return {"bytes": "bytes (or write kB, MB or bits)"}


def parse_columns(columns: Any) -> Named:
    if isinstance(columns, Mapping):
        words = [f"{name}={label}" for name, label in columns.items()]
    elif isinstance(columns, str):
        words = re.sub(r"\s*=\s*", "=", columns).replace(",", " ").split()
    else:
        words = list(columns) if isinstance(columns, Sequence) else []
    if not words or not all(isinstance(word, str) for word in words):
        raise InputError(
            f"columns must name each column, such as 'src dst _ bytes start_us', not {columns!r}"
        )
    pairs = [word.partition("=") for word in words]
    if all(equals for _, equals, _ in pairs):
        for name, _, _ in pairs:
            if name != "_" and asked_meaning(name) is None:
                raise InputError(
                    f"columns: {name!r} is no part of a flow; put that part first and the "
                    f"header's name second, as in 'bytes=len start_us=ts'"
                )
        return Named([], {label: name for name, _, label in pairs})
    if any(equals for _, equals, _ in pairs) or "..." in words[:-1]:
        raise InputError(f"columns must be all names in order, or all name=label: {columns!r}")
    more_follow = words[-1] == "..."
    return Named(words[: len(words) - more_follow], {}, more_follow)
