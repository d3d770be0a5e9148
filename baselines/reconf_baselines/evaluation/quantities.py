"""Numbers as tables show them."""

import math
from decimal import Decimal

_TIME_UNITS = ((1, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"))
_SIZE_UNITS = ((1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1, "B"))


def seconds(value: float) -> str:
    return _scaled(value, _TIME_UNITS)


def plain_seconds(value: float) -> str:
    """Six digits in one unit, for times that differ little."""
    return f"{Decimal(f'{value:.6g}'):f} s"


def size(value: float) -> str:
    return _scaled(value, _SIZE_UNITS)


def percent(share: float) -> str:
    return f"{_three_digits(100 * share)}%"


def cost_format(costs: list[float]) -> str:
    """One format for a whole column, so that its digits line up."""
    finite = [cost for cost in costs if math.isfinite(cost)]
    if all(cost.is_integer() or cost >= 1e5 for cost in finite):
        return ",.0f"
    return ",.2f" if min(finite) >= 1 else ".4g"


def _scaled(value: float, units: tuple[tuple[float, str], ...]) -> str:
    scale, name = next((unit for unit in units if value >= 0.9995 * unit[0]), units[-1])
    return f"{_three_digits(value / scale)} {name}"


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
