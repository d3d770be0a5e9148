"""Runs many benchmarks of one policy each, in parallel, and keeps each result for a later run."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from reconf_baselines.evaluation.benchmark import benchmark
from reconf_baselines.evaluation.executors import Progress, run_tasks
from reconf_baselines.evaluation.fingerprint import Parcel, parcel
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.report_format import report_parts
from reconf_gym.errors import InputError
from reconf_gym.io import PathLike, progress_bar, require_writable_folder, write_text

_Key = TypeVar("_Key")


class Part(NamedTuple):
    """One name's policies, and the other keywords of `benchmark`."""

    name: str
    policies: Any
    keywords: Mapping[str, Any]


def run_parts(
    title: str,
    parts: Mapping[_Key, Part],
    executor: Executor | None,
    out: PathLike | None,
    progress: bool,
) -> dict[_Key, Report]:
    """Return each part's report. Those kept in `out` by an earlier call are not run again."""
    if out is not None:
        require_writable_folder(out)
    parcels = {key: _packed(part) for key, part in parts.items()}
    folder = Path(out or "", "parts")
    paths = {key: folder / f"{each.fingerprint}.json" for key, each in parcels.items()}
    reports: dict[_Key, Report] = {}
    for key in parts if out is not None else ():
        with contextlib.suppress(InputError):  # absent or damaged, so it runs again
            if list(kept := Report.load(paths[key])) == [parts[key].name]:
                reports[key] = kept
    if reports:
        warnings.warn(
            f"{len(reports)} of {len(parts)} results are those kept in {folder}; "
            "delete that folder to run them again",
            stacklevel=3,
        )
    missing = {key: each for key, each in parcels.items() if key not in reports}
    before = len(reports)
    with (
        progress_bar(title, len(parts), progress) as update,
        contextlib.closing(
            run_tasks(_run, missing, executor, lambda done: update(before + done))
        ) as finished,
    ):
        try:
            for key, stored in finished:
                reports[key] = Report(*report_parts("a worker's result", stored.encode()))
                if error := reports[key][parts[key].name].error:
                    warnings.warn(f"policy {parts[key].name!r} failed in {error}", stacklevel=3)
                elif out is not None:
                    write_text(paths[key], stored)
        except InputError as error:
            if out is None or not reports:
                raise
            raise InputError(f"{error}. What did finish is kept in {folder}") from error
    return reports


def joined(reports: Sequence[Report], reference: str) -> Report:
    """Return one report from several on the same episodes."""
    policies = {name: each.settings["policies"][name] for each in reports for name in each}
    settings = {**reports[0].settings, "reference": reference, "policies": policies}
    return Report([result for each in reports for result in each.values()], settings, None)


def _packed(part: Part) -> Parcel:
    try:
        return parcel({"policies": {part.name: part.policies}, **part.keywords})
    except Exception as error:
        raise InputError(f"policy {part.name!r} cannot be sent to a worker: {error}") from error


def _run(sent: Parcel, tell: Progress) -> str:
    call = sent.opened()
    return benchmark(**call, reference=next(iter(call["policies"])), progress=tell).to_json()
