"""Durations and link rates, written with their units."""

import re
import unicodedata
from decimal import Context, Decimal
from fractions import Fraction

from reconf_gym.errors import InputError

_QUANTITY = re.compile(r"([0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20})([eE][+-]?[0-9]{1,2})? *(\S+)")
SECONDS = {
    "ps": Fraction(1, 10**12),
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
}
PACKET_BYTES = 1460
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
# "GBps" is left out: people write it for bits and for bytes.
_BITS = {"bps": 1, "b/s": 1, "bit/s": 1, "bits/s": 1, "B/s": 8}
_BITS_PER_SECOND = {
    spelling + unit: Fraction(scale * bits)
    for prefix, scale in _PREFIXES.items()
    for spelling in (prefix.lower(), prefix.upper())
    for unit, bits in _BITS.items()
}
_DIGITS = Context(prec=20)


def seconds(name: str, value: object, *, zero: bool = False) -> Fraction:
    return _quantity(name, value, SECONDS, "'10ms' or '100us'", zero)


def bits_per_second(name: str, value: object, *, zero: bool = False) -> Fraction:
    return _quantity(name, value, _BITS_PER_SECOND, "'10Gbps' or '2.5 Gb/s'", zero)


def duration_text(value: Fraction) -> str:
    if not value:
        return "0s"
    return _text(value, {unit: scale for unit, scale in SECONDS.items() if scale <= 1})


def rate_text(value: Fraction) -> str:
    return _text(value, {f"{prefix}bps": Fraction(scale) for prefix, scale in _PREFIXES.items()})


def plain_micro(text: str) -> str:
    """Spell the micro sign and the Greek letter as u."""
    return unicodedata.normalize("NFKC", text).replace("\u03bc", "u")


def _quantity(
    name: str, value: object, units: dict[str, Fraction], examples: str, zero: bool
) -> Fraction:
    match = _QUANTITY.fullmatch(plain_micro(value).strip() if isinstance(value, str) else "")
    if match and match[3].endswith("Bps") and (in_bytes := f"{match[3][:-2]}/s") in units:
        number = match.string[: match.start(3)]
        raise InputError(
            f"{name} {value!r} may mean bits or bytes; write {number}{match[3][:-3]}bps for bits, "
            f"or {number}{in_bytes} for bytes"
        )
    if not match or match[3] not in units or not (zero or Fraction(match[1])):
        number = "a number from 0" if zero else "a positive number"
        raise InputError(f"{name} must be {number} with a unit, such as {examples}, not {value!r}")
    return Fraction(match[1] + (match[2] or "")) * units[match[3]]


def _text(value: Fraction, ascending_units: dict[str, Fraction]) -> str:
    units = list(ascending_units)
    unit = [units[0], *(unit for unit in units if ascending_units[unit] <= value)][-1]
    count = value / ascending_units[unit]
    return f"{_DIGITS.divide(Decimal(count.numerator), Decimal(count.denominator)):f}{unit}"
