"""Names a sweep's task by all that decides its result, so that a stale one is never reused."""

import contextlib
import hashlib
import inspect
import io
import os
from pathlib import Path
from typing import Any

import cloudpickle

from reconf_gym.provenance import versions


def fingerprint(task: Any) -> str:
    """Hash a task's pickle, the source files of the code in it, and the files that it names.

    An object whose pickle differs from one process to the next is simply run again.
    """
    named_files: set[str] = set()

    class Recorder(cloudpickle.Pickler):
        def persistent_id(self, item: Any) -> None:
            if isinstance(item, str | os.PathLike) and len(str(item)) < 1024:
                named_files.add(str(item))
            elif inspect.isclass(item) or inspect.isfunction(item):
                with contextlib.suppress(TypeError, OSError):  # built in, or typed at a prompt
                    named_files.add(inspect.getfile(item))

    pickled = io.BytesIO()
    Recorder(pickled).dump([task, versions()])
    digest = hashlib.sha256(pickled.getvalue())
    for name in sorted(named_files):
        with contextlib.suppress(OSError, ValueError):  # most text names no file
            if Path(name).is_file():
                with Path(name).open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:24]
