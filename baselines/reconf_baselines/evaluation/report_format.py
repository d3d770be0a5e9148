"""A report as JSON. Reading checks every field, so that a damaged file is refused at once."""

import math
from typing import Any

import numpy as np

from reconf_baselines.evaluation.comparison import Comparison
from reconf_baselines.evaluation.result import Result
from reconf_gym.errors import InputError, one_of, whole_number
from reconf_gym.io import PathLike, document_text, opened_document
from reconf_gym.toolkit import OBJECTIVES, limits

FORMAT_VERSION = 2

# A layout is a type, `None`, `[layout of each item]`, `{key: layout}`, `{str: layout of each
# value}`, or a tuple of alternatives. A key that ends in "?" may be absent.
_AMOUNT = (float, None)  # null is infinite
_TRACE_PART = ({"trace": str, "slots": [int], "flows?": str, "ranks?": [int]}, None)
_LAYOUT = {
    "settings": {
        "env": (str, [str], {"env": str}),
        "env_kwargs": dict,
        "trace_part?": _TRACE_PART,
        "objective": str,
        "speed": str,
        "episodes": int,
        "seed": int,
        "reference": str,
        "policies": {str: [{"trace_part?": _TRACE_PART}]},
        "versions": {str: str},
        "network?": {"delay": int},
        "warmup?": int,
        "slots?": int,
    },
    "bounds": ([_AMOUNT], None),
    "results": {
        str: {
            "run_costs": [[_AMOUNT]],
            "hidden_jobs": [[int]],
            "error": (str, None),
            "mean_flow_time": _AMOUNT,
            "p99_flow_time": _AMOUNT,
            "curves": {str: [[float]]},
        }
    },
}
_ADDED_IN_2 = {"measures": {str: _AMOUNT}, "by_size": {str: [_AMOUNT]}, "growing": bool}
_BY_SIZE = (
    *("from_bytes", "to_bytes", "flows"),
    *("mean_fct", "p99_fct", "mean_slowdown", "p99_slowdown"),
)
_WRITTEN = (
    *("ratio", "interval", "bound_ratio", "mean_flow_time", "p99_flow_time", "unfinished"),
    *("overflowed", "error", "costs", "run_costs", "hidden_jobs", "curves"),
)


def report_text(comparison: Comparison) -> str:
    version = _least_version(comparison)
    written = _WRITTEN if version == 1 else (*_WRITTEN, *_ADDED_IN_2)
    results = {
        name: {field: getattr(result, field) for field in written}
        for name, result in comparison.items()
    }
    fields = {"settings": comparison.settings, "bounds": comparison.bounds, "results": results}
    return document_text("report", version, strict_json(fields))


def report_parts(
    source: PathLike, data: bytes
) -> tuple[list[Result], dict[str, Any], np.ndarray | None]:
    """Return the results, settings and bounds that `report_text` wrote."""
    with opened_document(source, data, "report", FORMAT_VERSION) as fields:
        _check(fields, _LAYOUT, "")
        if fields["version"] > 1:
            _check(fields["results"], {str: _ADDED_IN_2}, "results")
        settings = fields["settings"]
        if ("warmup" in settings) != ("slots" in settings):
            raise InputError("its settings need both warmup and slots, or neither")
        one_of("objective", settings["objective"], OBJECTIVES)
        one_of("reference", settings["reference"], fields["results"])
        count = whole_number("episodes", settings["episodes"], 1, limits.MAX_SEED)
        described = (policy for group in settings["policies"].values() for policy in group)
        for part in filter(None, (each.get("trace_part") for each in (settings, *described))):
            if any(len(part[span]) != 2 for span in ("slots", "ranks") if span in part):
                raise InputError("a trace_part's slots and ranks must be a start and an end")
        results = [_result(name, stored, count) for name, stored in fields["results"].items()]
        for result in results if fields["version"] > 1 else ():
            _add_version_2(result, fields["results"][result.name])
        bounds = None if fields["bounds"] is None else _infinite(fields["bounds"]).reshape(count)
        return results, settings, bounds


def strict_json(value: Any) -> Any:
    """Return plain data in which `None` stands for each infinite or undefined number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _least_version(comparison: Comparison) -> int:
    settings = comparison.settings
    is_new = settings["objective"] == "coflow" or "network" in settings or "slots" in settings
    return 2 if is_new or any(result.measures for result in comparison.values()) else 1


def _result(name: str, stored: dict[str, Any], episodes: int) -> Result:
    shape = max(len(stored["run_costs"]), 1), episodes
    for curve, points in stored["curves"].items():
        if len(points) != 2 or not 0 < len(points[0]) == len(points[1]):
            raise InputError(f"the curve {curve!r} of {name!r} needs as many x as y values")
    return Result(
        name,
        _infinite(stored["run_costs"]).reshape(shape),
        np.array(stored["hidden_jobs"], np.int64).reshape(shape),
        stored["error"],
        float(_infinite(stored["mean_flow_time"])),
        float(_infinite(stored["p99_flow_time"])),
        stored["curves"],
    )


def _add_version_2(result: Result, stored: dict[str, Any]) -> None:
    result.growing = stored["growing"]
    result.measures = {name: float(_infinite(each)) for name, each in stored["measures"].items()}
    if stored["by_size"]:
        columns = _infinite([stored["by_size"][name] for name in _BY_SIZE])
        result.by_size = dict(zip(_BY_SIZE, columns.tolist(), strict=True))


def _infinite(stored: Any) -> np.ndarray:
    values = np.array(stored, np.float64)  # null becomes NaN
    if (values < 0).any():
        raise InputError("a cost or a time is negative")
    return np.where(np.isnan(values), np.inf, values)


def _check(value: Any, layout: Any, where: str) -> None:
    choices = layout if isinstance(layout, tuple) else (layout,)
    fitting = [choice for choice in choices if _is_kind(value, choice)]
    if not fitting:
        raise InputError(f"the field {where.lstrip('.')} cannot be {value!r:.40}")
    if isinstance(layout := fitting[0], list):
        for item in value:
            _check(item, layout[0], where)
    elif isinstance(layout, dict):
        for key, inner in (dict.fromkeys(value, layout[str]) if str in layout else layout).items():
            name = key if str in layout else key.removesuffix("?")
            if name in value:
                _check(value[name], inner, f"{where}.{name}")
            elif name == key:
                raise InputError(f"the field {f'{where}.{name}'.lstrip('.')} is missing")


def _is_kind(value: Any, layout: Any) -> bool:
    if layout is float:
        return type(value) in (int, float) and math.isfinite(value)
    return type(value) is (layout if isinstance(layout, type) else type(layout))
