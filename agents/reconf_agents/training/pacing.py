"""Drives runs to their end: one after another, or side by side on an executor."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from reconf_agents.training.learner import Learner
from reconf_agents.training.run import Run, Update
from reconf_gym.io import progress_bar

_SECONDS_AWAY = 10  # a learner travels to its worker and back for each such stretch


def one_by_one(runs: Iterable[Run], progress: bool, ended: Callable[[Run], None]) -> None:
    for run in runs:
        with run.logging(), progress_bar("train", run.learner.budget, progress) as update:
            while not run.is_finished:
                update(run.learner.steps, run.standing)
                with _ctrl_c_kept():
                    learned = _learn(run.learner, run.next_evaluation, 0)
                if run.learner.steps >= run.learner.budget:
                    update(run.learner.budget, "is done; scoring on held-out episodes")
                run.record(*learned)
        ended(run)


def side_by_side(
    runs: Iterable[Run], progress: bool, ended: Callable[[Run], None], executor: Executor
) -> None:
    """For methods that keep to one core. A task takes a whole learner and returns it, so workers
    need no files, and one that is run again gives the same result."""
    runs, away = list(runs), dict[Future, Run]()

    def send(run: Run) -> None:
        if not run.is_finished:
            away[executor.submit(_learn, run.learner, run.next_evaluation, _SECONDS_AWAY)] = run

    with contextlib.ExitStack() as stack:
        stack.callback(lambda: [future.cancel() for future in away])
        total = sum(run.learner.budget for run in runs)
        update = stack.enter_context(progress_bar("train", total, progress))
        for run in runs:
            stack.enter_context(run.logging())
            send(run)
        while away:
            update(sum(run.learner.steps for run in runs))
            for future in wait(away, 1, FIRST_COMPLETED).done:
                (run := away.pop(future)).record(*future.result())
                send(run)
    for run in runs:
        ended(run)


def _learn(learner: Learner, until: int, seconds: float) -> tuple[Learner, list[Update]]:
    """Make at least one update. Stop after the step `until`, or once the time is up."""
    updates: list[Update] = []
    deadline = time.monotonic() + seconds
    while not updates or (learner.steps < until and time.monotonic() < deadline):
        metrics = learner.iterate()
        updates.append((learner.steps, metrics))
    return learner, updates


@contextlib.contextmanager
def _ctrl_c_kept() -> Iterator[None]:
    """Compiled code can swallow a KeyboardInterrupt raised in a call back to Python. If so, raise
    it again at the end of the block."""
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
