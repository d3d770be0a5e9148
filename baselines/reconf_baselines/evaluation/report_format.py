"""A report as JSON. Reading checks every field, so that a damaged file is refused at once."""

import math
from typing import Annotated, Any, NotRequired, TypedDict

import msgspec
import numpy as np
from msgspec import Meta, Struct

from reconf_baselines.evaluation.result import Result, Results
from reconf_gym.errors import InputError, one_of
from reconf_gym.io import PathLike, document_text, opened_document
from reconf_gym.toolkit import OBJECTIVES

FORMAT_VERSION = 3

_Amount = Annotated[float, Meta(ge=0)] | None  # null is infinite
_Points = Annotated[list[float], Meta(min_length=1)]
_BY_SIZE = (
    *("from_bytes", "to_bytes", "flows"),
    *("mean_fct", "p99_fct", "mean_slowdown", "p99_slowdown"),
)
_DERIVED = "ratio", "interval", "bound_ratio", "unfinished", "overflowed", "costs"  # never read


class _TracePart(Struct):
    trace: str
    slots: tuple[int, int]
    ranks: tuple[int, int] = (0, 0)


class _Policy(Struct):
    trace_part: _TracePart | None = None


class _Factory(Struct):
    env: str


class _Traffic(Struct):
    span: float
    in_seconds: bool
    load: _Amount
    idle_nodes: int


class _Settings(TypedDict):
    env: str | list[str] | _Factory
    env_kwargs: dict[str, Any]
    trace_part: NotRequired[_TracePart | None]
    traffic: _Traffic | None
    objective: str
    speed: str
    episodes: Annotated[int, Meta(ge=1)]
    seed: int
    reference: str
    policies: dict[str, list[_Policy]]
    not_played: NotRequired[list[str]]
    versions: dict[str, str]
    network: NotRequired[dict[str, int | bool]]
    warmup: NotRequired[int]
    slots: NotRequired[int]


class _Result(Struct):
    run_costs: Annotated[list[list[_Amount]], Meta(min_length=1)]
    hidden_jobs: list[list[int]]
    error: str | None
    mean_flow_time: _Amount
    p99_flow_time: _Amount
    curves: dict[str, tuple[_Points, _Points]]
    measures: dict[str, _Amount]
    by_size: dict[str, list[_Amount]]
    growing: bool


class _Report(Struct):
    settings: _Settings
    bounds: list[_Amount] | None
    results: dict[str, _Result]


def report_text(report: Results, bounds: np.ndarray | None) -> str:
    written = *_DERIVED, *_Result.__struct_fields__
    results = {name: {x: getattr(result, x) for x in written} for name, result in report.items()}
    fields = {"settings": report.settings, "bounds": bounds, "results": results}
    return document_text("report", FORMAT_VERSION, _strict(fields))


def report_parts(
    source: PathLike, data: bytes
) -> tuple[list[Result], dict[str, Any], np.ndarray | None]:
    """Return the results, settings and bounds that `report_text` wrote."""
    with opened_document(source, data, "report", FORMAT_VERSION) as fields:
        stored, settings = msgspec.convert(_upgraded(fields), _Report), fields["settings"]
        if ("warmup" in settings) != ("slots" in settings):
            raise InputError("its settings need both warmup and slots, or neither")
        one_of("objective", settings["objective"], OBJECTIVES)
        one_of("reference", settings["reference"], stored.results)
        count = settings["episodes"]
        results = [_result(name, each, count) for name, each in stored.results.items()]
        bounds = None if stored.bounds is None else _infinite(stored.bounds).reshape(count)
        return results, settings, bounds


def _upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    if fields["version"] < 2:
        for result in fields["results"].values():
            result |= {"measures": {}, "by_size": {}, "growing": False}
    if fields["version"] < 3:
        fields["settings"]["traffic"] = None
    return fields


def _result(name: str, stored: _Result, episodes: int) -> Result:
    shape = len(stored.run_costs), episodes
    columns = _infinite([stored.by_size[x] for x in _BY_SIZE if stored.by_size]).tolist()
    return Result(
        name,
        _infinite(stored.run_costs).reshape(shape),
        np.array(stored.hidden_jobs, np.int64).reshape(shape),
        stored.error,
        float(_infinite(stored.mean_flow_time)),
        float(_infinite(stored.p99_flow_time)),
        curves={curve: np.array(points).tolist() for curve, points in stored.curves.items()},
        measures={measure: float(_infinite(x)) for measure, x in stored.measures.items()},
        by_size=dict(zip(_BY_SIZE, columns, strict=False)),
        growing=stored.growing,
    )


def _infinite(stored: Any) -> np.ndarray:
    values = np.array(stored, np.float64)  # null becomes NaN
    return np.where(np.isnan(values), np.inf, values)


def _strict(value: Any) -> Any:
    """Return plain data in which `None` stands for each infinite or undefined number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
