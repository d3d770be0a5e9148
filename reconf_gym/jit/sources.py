"""Which of the project's sources a module's kernels can depend on."""

import functools
import hashlib
import importlib.util
import re
import sys
from pathlib import Path
from typing import NamedTuple

_PACKAGES = "reconf_gym", "reconf_baselines", "reconf_agents"
# Parsing each module would add a sixth to the time of a warm start. A test holds this to `ast`.
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\((?:[^)#]|#.*)*|.*)", re.M)
_DEFINITION = re.compile(r"^(?:def |class |(?!__all__)\w[^=\n]*=)", re.M)


class Source(NamedTuple):
    digest: bytes
    imports: dict[str, list[tuple[str, str]]]  # by the name bound: a module, and a name in it or ""
    only_imports: bool  # it defines nothing of its own, like `toolkit`


def digest_of(module: str) -> bytes:
    """Hash a module's source, and that of the project's modules that it draws on at any remove."""
    return hashlib.sha256(b"".join(read(name).digest for name in sources_of(module))).digest()


def sources_of(module: str) -> list[str]:
    """From a module that only passes names on, follow just the names that are taken."""
    followed, waiting = set(), [(module, "")]
    while waiting:
        origin, name = waiting.pop()
        source = read(origin)
        passed_on = source.only_imports and name in source.imports
        step = origin, name if passed_on else ""
        if step not in followed:
            followed.add(step)
            for bound in [name] if passed_on else source.imports:
                waiting += source.imports[bound]
    return sorted({origin for origin, _ in followed})


@functools.cache
def read(module: str) -> Source:
    path = _path_of(module)
    text = path.read_text("utf-8") if path else ""
    package = module if path and path.name == "__init__.py" else module.rpartition(".")[0]
    imports: dict[str, list[tuple[str, str]]] = {}
    for origin, names in _IMPORT.findall(text):
        origin = importlib.util.resolve_name(origin, package) if origin else ""
        for name, alias in re.findall(r"([\w.*]+)(?: as (\w+))?", re.sub("#.*", "", names)):
            if (origin or name).partition(".")[0] in _PACKAGES:
                whole = f"{origin}.{name}" if origin else name
                taken = (whole, "") if not origin or _path_of(whole) else (origin, name)
                imports.setdefault(alias or name, []).append(taken)
    return Source(hashlib.sha256(text.encode()).digest(), imports, not _DEFINITION.search(text))


def _path_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package not in sys.modules:  # only a function imports it, so no kernel reads it
        return None
    return _modules_in(package).get(tuple(parts))


@functools.cache
def _modules_in(package: str) -> dict[tuple[str, ...], Path]:
    top = Path(sys.modules[package].__file__ or "")
    if top.name != "__init__.py":
        return {(): top}
    names = {path: path.relative_to(top.parent).parts for path in top.parent.rglob("*.py")}
    return {
        parts[:-1] if path.stem == "__init__" else (*parts[:-1], path.stem): path
        for path, parts in names.items()
    }
