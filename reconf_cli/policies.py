"""Turns --policy arguments into policies."""

import contextlib
import importlib
import inspect
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from reconf_baselines import Lookahead
from reconf_baselines.evaluation.entrants import require_training_seeds
from reconf_baselines.policies import BASELINES
from reconf_cli.options import Loading, literal
from reconf_gym import Policy
from reconf_gym.errors import InputError, one_of

_KINDS: dict[str, Any] = {**BASELINES, "Lookahead": Lookahead}
_WEIGHTS = ".pt", ".pth", ".ckpt", ".safetensors", ".onnx", ".npy", ".npz", ".pkl"
_CONSTANTS = re.compile(r":(?=\w+=)")  # where they start, after a class


def named_policies(arguments: Sequence[str], loading: Loading | None = None) -> dict[str, Any]:
    """Return policies by name. `LABEL=SOURCE` names one. A repeated label gives a list, as does a
    folder of training seeds."""
    groups: dict[str, dict[str, Any]] = {}
    for argument in dict.fromkeys(map(_without_brackets, arguments)):
        label, equals, source = argument.partition("=")
        if not equals or Path(argument).exists() or _ends_with_a_constant(label):
            source = argument
            label = _baseline_name(argument) or argument
        for run in _runs_in(source):
            groups.setdefault(label, {})[run] = named_policy(run, loading)
    for label, runs in groups.items():
        require_training_seeds(label, runs)
    listed = {label: list(runs.values()) for label, runs in groups.items()}
    return {label: runs[0] if len(runs) == 1 else runs for label, runs in listed.items()}


def named_policy(source: str, loading: Loading | None = None) -> Any:
    """Return a baseline, a shipped or stored agent, an SB3 `.zip`, or `module:name[:mode]`.

    A baseline or a class may be followed by its constants, as in `Pressure:weight=0.3,work=0.7`.
    """
    source, loading = _without_brackets(source), loading or Loading()
    if _ends_with_a_constant(source.partition("=")[0]) and "=" in source:
        name, constants = _CONSTANTS.split(source, maxsplit=1)
        return _with_constants(name, constants)
    if baseline := _baseline_name(source):
        return _KINDS[baseline]()
    if archive := re.fullmatch(r"(.+\.zip)(?::(\w+))?(?::(.+\.pkl))?", source):
        if not loading.trust_pickle:
            raise InputError(
                f"{archive[1]} holds pickles, which can run any code as they load. If you trust "
                "where it came from, add --trust-pickle",
                setting="trust_pickle",
            )
        from reconf_agents.sb3_models import load_sb3_model

        return load_sb3_model(*archive.groups())
    _refuse_a_file_for_a_name(source)
    is_bare = not Path(source).exists() and "\\" not in source and "/" not in source
    if is_bare and ":" in source:
        return _imported_policy(source)
    from reconf_agents import load_policy
    from reconf_agents.storage import shipped_names

    if is_bare:
        one_of("policy", source, [*_KINDS, *shipped_names()])
    if loading.network:
        return load_policy(source, network=imported(loading.network))
    return load_policy(source)


def imported(source: str) -> Any:
    """Return what `module:name` names, from an installed module or one in the current folder."""
    if ":" not in source:
        raise InputError(f"expected module:Name, as in my_network:Mine, not {source!r}")
    module, name, *_ = source.split(":", 2)
    if (here := str(Path.cwd())) not in sys.path:  # a console script does not look there itself
        sys.path.append(here)
    with _loading(source):
        return getattr(importlib.import_module(module.removesuffix(".py")), name)


def _runs_in(source: str) -> list[str]:
    """Return the numbered folders that `train --seeds` makes, or else the source itself."""
    folder = Path(source)
    if not folder.is_dir() or (folder / "agent.json").exists():
        return [source]
    from reconf_agents.storage import shipped_names

    seeds = sorted((x for x in folder.iterdir() if x.name.isdecimal()), key=lambda x: int(x.name))
    is_a_name = _baseline_name(source) or source in shipped_names()
    return [source] if is_a_name or not seeds else [f"{source.rstrip('/')}/{x.name}" for x in seeds]


def _without_brackets(argument: str) -> str:
    """Turn a baseline as Python prints it, `Pressure(work=0.7)`, into `Pressure:work=0.7`."""
    call = re.fullmatch(r"(.*=)?(\w+)\(([^()]*)\)", argument)
    if not call or not _baseline_name(call[2]) or Path(argument).exists():
        return argument
    return f"{call[1] or ''}{call[2]}:{call[3].replace(' ', '')}".removesuffix(":")


def _refuse_a_file_for_a_name(source: str) -> None:
    if re.fullmatch(r".*[/\\].*\.py:[\w:]+", source):
        raise InputError(
            f"{source}: a policy's module must be in the current folder, or installed; run the "
            "command there, or add its folder to PYTHONPATH"
        )
    if source.endswith(".py") and not Path(source).is_dir():
        raise InputError(
            f"say which class or function of {source} is the policy, as in "
            f"--policy {Path(source).stem}:MyRule"
        )
    if Path(source).suffix in _WEIGHTS and not Path(source).is_dir():
        raise InputError(
            f"{source} holds weights, but not the code that uses them. Give the folder that train "
            "wrote. Or, in mine.py, write a function load() that reads the file and returns "
            "Policy(model, 'priority') or another policy, and give --policy mine:load"
        )


def _ends_with_a_constant(text: str) -> bool:
    """Whether the text before an equals sign names a class's constant, and so is no label."""
    found = re.fullmatch(r"([\w.-]+)(:\w+)?:\w+", text)
    return bool(found and (found[2] or _baseline_name(found[1])))


def _with_constants(name: str, listed: str) -> Any:
    kind = _KINDS[baseline] if (baseline := _baseline_name(name)) else imported(name)
    constants = {}
    for setting in listed.split(","):
        constant, equals, value = setting.partition("=")
        if not equals or constant in constants:
            raise InputError(f"{name} takes NAME=VALUE once for each constant, not {listed!r}")
        constants[constant] = literal(value)
    try:
        return kind(**constants)
    except (TypeError, InputError) as error:
        raise InputError(f"cannot make {name}:{listed}: {error}") from error


def _baseline_name(text: str) -> str | None:
    plain = text.lower().replace("-", "").replace("_", "")
    return next((name for name in _KINDS if name.lower() == plain), None)


def _imported_policy(source: str) -> Any:
    found, mode = imported(source), source.split(":", 2)[2:]
    with _loading(source):
        found = found() if isinstance(found, type) or _makes_a_policy(found) else found
        return Policy(found, *mode) if mode else found


def _makes_a_policy(found: Any) -> bool:
    """A function that needs no observation cannot be a policy itself."""
    if not inspect.isfunction(found := inspect.unwrap(found)):
        return False
    takes_any = found.__code__.co_flags & inspect.CO_VARARGS
    return not takes_any and found.__code__.co_argcount == len(found.__defaults__ or ())


@contextlib.contextmanager
def _loading(source: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InputError(f"cannot load {source}: {type(error).__name__}: {error}") from error


def reference_name(given: str, policies: dict[str, Any]) -> str:
    given = _without_brackets(given)
    return given if given in policies else _baseline_name(given) or given


def rule_argument(source: str, rule: Any) -> str:
    """Return the --policy argument for a rule, with every constant stated."""
    name = _CONSTANTS.split(_without_brackets(source), maxsplit=1)[0]
    constants = ",".join(f"{constant}={getattr(rule, constant)}" for constant in rule.constants())
    return f"{_baseline_name(name) or name}:{constants}"
