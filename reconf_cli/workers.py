"""What the commands that run many parts share."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path


@contextlib.contextmanager
def workers(scheduler: str | None, out: Path | None) -> Iterator[Executor | None]:
    """Yield the executor for --scheduler. None leaves a sweep to start its own processes."""
    from reconf_baselines.evaluation.workers import open_executor

    try:
        with open_executor(scheduler) if scheduler else contextlib.nullcontext() as executor:
            yield executor
    except KeyboardInterrupt:
        raise KeyboardInterrupt(*["add --resume to go on from here"] * bool(out)) from None
