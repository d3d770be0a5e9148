"""The `reconf-gym` command. Each command imports what it needs only when it runs."""

import dataclasses
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from typing import Any

from cyclopts import App, CycloptsError

from reconf_cli.options import Loading, Measuring, Problem

_COMMANDS = {
    "benchmark": "Compare policies on the same episodes.",
    "train": "Train an agent.",
    "sweep": "Benchmark across loads, nodes or speeds.",
    "tune": "Fit a rule's constants to an env.",
    "suite": "Score policies on the standard tasks.",
    "render": "Draw an animation or a timeline.",
    "paper": "Reproduce the paper's results.",
    "worst_case": "Search for small instances on which a policy does badly.",
}
_REFUSED, _INTERRUPTED = 2, 130


def _app() -> App:
    app = App(
        name="reconf-gym",
        help="Schedule transfers in reconfigurable networks.",
        version=partial(metadata.version, "reconf-gym"),
    )
    for name, summary in _COMMANDS.items():
        app.command(f"reconf_cli.{name}:{name}", name=name.replace("_", "-"), help=summary)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:  # a name that the terminal cannot show gets escapes
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        command, bound, _ = _app().parse_args(arguments, exit_on_error=False, print_error=False)
        if not command.__module__.startswith(f"{__name__}."):  # --help or --version
            return command(*bound.args, **bound.kwargs) or 0
        return _run(command, bound.kwargs)
    except CycloptsError as error:
        _say("error:", str(error))
        return _REFUSED
    except KeyboardInterrupt as interrupt:
        print("interrupted", *interrupt.args, sep="; ", file=sys.stderr, flush=True)
        if arguments is None:  # Python cannot shut down safely around a thread that is compiling
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        return _INTERRUPTED


def _run(command: Callable[..., int | None], given: dict[str, Any]) -> int:
    from reconf_gym import InputError
    from reconf_gym.io import command_flags

    shared = (
        field.name for kind in (Problem, Measuring, Loading) for field in dataclasses.fields(kind)
    )
    with (
        warnings.catch_warnings(),
        command_flags({*inspect.signature(command).parameters, *shared}),
    ):
        warnings.showwarning = partial(_show_note, set())
        try:
            return command(**given) or 0
        except InputError as error:
            _say("error:", str(error) + _about_commas(error.setting, given))
            return _REFUSED


def _about_commas(setting: str | None, given: dict[str, Any]) -> str:
    """One value may hold commas, as degrees do, so blame them only in the setting at fault."""
    flag = "values" if setting == given.get("over", "").replace("-", "_") else setting or ""
    values = given.get(flag)
    if isinstance(values, list) and any("," in value and "=" not in value for value in values):
        return f". Separate the values of --{flag} with spaces, not commas"
    return ""


def _show_note(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        _say("note:", str(message))


def _say(kind: str, message: str) -> None:
    print(kind, *"".join(x if x.isprintable() else " " for x in message).split(), file=sys.stderr)
