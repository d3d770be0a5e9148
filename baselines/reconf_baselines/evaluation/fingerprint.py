"""Names a task by all that decides its result, and makes sure that a worker runs that code."""

import contextlib
import hashlib
import importlib
import inspect
import io
import os
import sys
import sysconfig
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from reconf_gym.errors import InputError
from reconf_gym.io import versions

_LIBRARY_FOLDERS = tuple(map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
_OWN_PACKAGES = "reconf_gym", "reconf_baselines", "reconf_agents", "reconf_cli"

_opening = threading.Lock()
_imported_from: dict[str, str] = {}  # in a worker, the digest of each module's file at that time


@dataclass(frozen=True)
class Parcel:
    """An object on its way to a worker. Each worker gets a copy, so none can affect another."""

    fingerprint: str
    """A hash of the pickle, of the code that it refers to, and of the files that it names. An
    object whose pickle differs from one process to the next is simply run again."""
    pickled: bytes
    sources: dict[str, tuple[str, str]]
    """For each of the user's modules, digests of its file and of its code as it was imported."""
    sender: int

    def opened(self) -> Any:
        """Return the object. A worker that holds an earlier version of its code imports it anew."""
        if os.getpid() == self.sender:
            return cloudpickle.loads(self.pickled)
        with _opening:
            if any(self._is_stale(name) for name in self.sources if name in sys.modules):
                for name in self.sources:
                    sys.modules.pop(name, None)
            importlib.invalidate_caches()
            content = cloudpickle.loads(self.pickled)
            for name in self.sources.keys() & sys.modules.keys():
                file = str(sys.modules[name].__file__)
                _imported_from[name] = _file_digest(file)
                if _imported_from[name] != self.sources[name][0]:
                    raise InputError(
                        f"a worker's {file} is not the one that this run began with; give every "
                        "worker the same file, and run again"
                    )
            return content

    def _is_stale(self, name: str) -> bool:
        file, code = self.sources[name]
        return _imported_from.get(name, file) != file or _code_digest(sys.modules[name]) != code


def parcel(content: Any) -> Parcel:
    named_files: set[str] = set()
    modules: dict[str, ModuleType] = {}

    class Recorder(cloudpickle.Pickler):
        def persistent_id(self, item: Any) -> None:
            if isinstance(item, str | os.PathLike) and len(str(item)) < 1024:
                named_files.add(str(item))
            else:
                _add_modules(item, modules)

    pickled = io.BytesIO()
    Recorder(pickled).dump(content)
    digests = {name: _file_digest(name) for name in sorted(named_files | modules.keys())}
    sources = {
        module.__name__: (digests[file], _code_digest(module))
        for file, module in sorted(modules.items())
        if _is_users(module) and module.__name__ != "__main__"  # whose code is in the pickle
    }
    digest = hashlib.sha256(pickled.getvalue())
    digest.update(repr([versions(), [*filter(None, digests.values())], sources]).encode())
    return Parcel(digest.hexdigest()[:24], pickled.getvalue(), sources, os.getpid())


def _add_modules(item: Any, modules: dict[str, ModuleType]) -> None:
    """Add, by file, the module that an item is or comes from. If it is the user's own, follow what
    it has imported."""
    if not (inspect.ismodule(item) or inspect.isclass(item) or inspect.isfunction(item)):
        return
    module = item if inspect.ismodule(item) else sys.modules.get(item.__module__)
    file = vars(module).get("__file__") if module else None
    if not module or not file or file in modules:
        return
    modules[file] = module
    if _is_users(module):
        for value in list(vars(module).values()):
            _add_modules(value, modules)
            _add_modules(type(value), modules)


def _is_users(module: ModuleType) -> bool:
    in_library = str(module.__file__).startswith(_LIBRARY_FOLDERS)
    return not in_library and module.__name__.partition(".")[0] not in _OWN_PACKAGES


def _file_digest(name: str) -> str:
    with contextlib.suppress(OSError, ValueError):  # most text names no file
        if Path(name).is_file():
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _code_digest(module: ModuleType) -> str:
    """Hash the functions and plain constants in memory: the file may have been edited since."""
    parts: list[Any] = []
    for name, value in list(vars(module).items()):
        if name.startswith("__"):
            continue
        is_own_class = inspect.isclass(value) and value.__module__ == module.__name__
        for item in list(vars(value).values()) if is_own_class else [value]:
            if inspect.isfunction(item) and item.__module__ == module.__name__:
                parts += [*_plain_parts(item.__code__), *_plain_parts(item.__defaults__)]
            else:
                parts += _plain_parts(item)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _plain_parts(item: Any) -> Iterator[Any]:
    if isinstance(item, CodeType):
        item = item.co_code, item.co_names, item.co_consts
    if isinstance(item, tuple):
        for inner in item:
            yield from _plain_parts(inner)
    elif isinstance(item, int | float | str | bytes):
        yield item
