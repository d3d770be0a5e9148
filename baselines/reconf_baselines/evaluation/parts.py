"""Runs many benchmarks in parallel, and keeps each result so that a stopped run can resume."""

import contextlib
import hashlib
import re
import sys
import sysconfig
import tempfile
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from reconf_baselines.evaluation.benchmark import benchmark
from reconf_baselines.evaluation.entrants import Groups
from reconf_baselines.evaluation.report import Report
from reconf_baselines.evaluation.report_format import report_parts
from reconf_baselines.evaluation.workers import open_executor
from reconf_gym import TraceWarning
from reconf_gym.errors import InputError, truth_value
from reconf_gym.io import PathLike, as_typed, plain_data, progress_bar, versions, write_text

_Key = TypeVar("_Key")

_PART = re.compile(r"(\.unfinished-\w+-)?part-[0-9a-f]{24}\.json")  # or a killed run's scratch
_RUNNING = "reconf-gym-has-not-finished"
_INSTALLED = re.compile(rf"{re.escape(sysconfig.get_path('stdlib'))}|.*(site|dist)-packages")


class Part(NamedTuple):
    groups: Groups
    keywords: Mapping[str, Any]
    """The other keywords of `benchmark`."""
    trace_part: Any = None


def run_parts(
    title: str,
    parts: Mapping[_Key, Part],
    executor: futures.Executor | None,
    out: PathLike | None,
    resume: bool,
    progress: bool,
) -> dict[_Key, Report]:
    """Return each part's report, and keep it in `out`. With `resume`, those that an earlier call
    kept for the same settings are not run again."""
    if truth_value("resume", resume) and out is None:
        raise InputError("there is nothing to resume without out, the earlier run's folder")
    folder = Path(out or "", "parts")
    if out is not None and not resume and (folder / _RUNNING).exists():
        raise InputError(
            f"{out} holds an unfinished run; add {as_typed(resume=True)} to go on with it, or "
            f"delete {folder} to start again",
            setting="resume",
        )
    names, reports = {key: _file_name(part) for key, part in parts.items()}, {}
    for key in parts if resume else ():
        with contextlib.suppress(InputError):  # absent or damaged, so it is run
            reports[key] = Report.load(folder / names[key])
    missing = {key: part for key, part in parts.items() if key not in reports}
    for path in list(folder.glob("*")) if out is not None else ():
        if _PART.fullmatch(path.name) and (not resume or path.name.startswith(".")):
            path.unlink()
    with (
        progress_bar(title, len(parts), progress) as update,
        contextlib.closing(_finishing(missing, executor)) as events,
    ):
        for finished, running in events:
            for key, stored in finished.items():
                reports[key] = Report(*report_parts("a worker's result", stored.encode()))
                if out is not None and not any(x.error for x in reports[key].values()):
                    write_text(folder / names[key], stored)
                    (folder / _RUNNING).touch()
            update(len(reports) + running)
    if out is not None:
        (folder / _RUNNING).unlink(missing_ok=True)
    return reports


def joined(reports: Sequence[Report], reference: str) -> Report:
    """Return one report from several on the same episodes."""
    policies = {name: each.settings["policies"][name] for each in reports for name in each}
    settings = {**reports[0].settings, "reference": reference, "policies": policies}
    return Report([result for each in reports for result in each.values()], settings, None)


def _file_name(part: Part) -> str:
    policies = {name: [each.provenance() for each in group] for name, group in part.groups.items()}
    described = repr([policies, plain_data(part.keywords), part.trace_part, versions()])
    return f"part-{hashlib.sha256(ascii(described).encode()).hexdigest()[:24]}.json"


def _finishing(
    parts: Mapping[_Key, Part], executor: futures.Executor | None
) -> Generator[tuple[dict[_Key, str], float], None, None]:
    """Yield every second the reports that have come, and how much of the running parts is done.
    A part's failure is raised once the others have ended."""
    try:
        with _users_modules_by_value():
            sent = {key: _pickled(part) for key, part in parts.items()}
    except InputError:
        if executor:
            raise
        sent = {key: _pickled(part) for key, part in parts.items()}  # ours will import them anew
    failures: list[Exception] = []
    with contextlib.ExitStack() as stack:
        shares = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        pool, running = executor or stack.enter_context(open_executor()), {}
        for number, key in enumerate(parts):
            share = None if executor else shares / str(number)
            future = pool.submit(_run, sent.pop(key), share)
            stack.callback(future.cancel)
            running[future] = key
        while running:
            finished = {}
            for future in futures.wait(running, 1, futures.FIRST_COMPLETED).done:
                key = running.pop(future)
                try:
                    finished[key] = future.result()
                except Exception as error:
                    failures.append(error)
            yield finished, sum(map(_share_done, shares.iterdir()))
    if failures:
        raise _explained(failures[0], len(failures), len(parts)) from failures[0]


@contextlib.contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """A worker must run a user's module as it is here, not as the worker once imported it."""
    by_value = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            is_users = isinstance(file, str) and file.endswith(".py") and not _INSTALLED.match(file)
            is_ours = name.startswith(("reconf_gym", "reconf_baselines", "reconf_agents"))
            if is_users and not is_ours and name == module.__name__ and name not in by_value:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _pickled(part: Part) -> bytes:
    try:
        return cloudpickle.dumps({"policies": part.groups, **part.keywords})
    except Exception as error:
        raise InputError(
            f"policy {', '.join(map(repr, part.groups))} cannot be sent to a worker: {error}. Make "
            "what cannot be pickled inside the policy, when it is first called"
        ) from error


def _run(sent: bytes, share: Path | None) -> str:
    """Return a part's report as JSON. In a process of our own, keep the share done in a file."""
    call, told = cloudpickle.loads(sent), 0.0

    def tell(done: float) -> None:
        nonlocal told
        if share and done > told + 0.01:
            share.write_text(str(told := done))

    if share:  # the parent gives these two itself
        warnings.simplefilter("ignore", TraceWarning)
        warnings.filterwarnings("ignore", "policy .* failed in")
    report = benchmark(**call, reference=next(iter(call["policies"])), progress=tell)
    if share:
        share.write_text("")
    return report.to_json()


def _share_done(file: Path) -> float:
    return float(file.read_text() or 0)


def _explained(failure: Exception, lost: int, total: int) -> InputError:
    if isinstance(failure, InputError):
        return InputError(*failure.args, setting=failure.setting)
    if isinstance(failure, futures.CancelledError):
        cause = "they were cancelled, as happens when the scheduler closes"
    elif isinstance(failure, futures.BrokenExecutor) or type(failure).__name__ == "KilledWorker":
        cause = "one killed every worker that ran it, by a crash or for lack of memory"
    else:
        cause = f"{type(failure).__name__}: {failure}"
    return InputError(f"{lost} of {total} parts did not finish: {cause}")
