"""The `reconf-gym` command. Each command imports what it needs only when it runs."""

import io
import re
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import metadata
from typing import Any

from cyclopts import App, CycloptsError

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
_INTERRUPTED = 130
_LISTS = "--policy", "--values", "--task", "--mix", "--schedule"
# Messages name keywords as Python has them. Here these are flags.
_KEYWORD = re.compile(
    r"(?<= )(slot|link_rate|format|columns|first_host|load)="
    r"(?:'([\w.-]+)'|('[^']*'|\d[\w.+-]*|(?![\w(\[])))"
)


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
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        command, bound, _ = _app().parse_args(arguments, exit_on_error=False, print_error=False)
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_note, set())
            return command(*bound.args, **bound.kwargs) or 0
    except CycloptsError as error:
        return _fail(error, arguments)
    except KeyboardInterrupt as interrupt:
        print("interrupted", *interrupt.args, sep="; ", file=sys.stderr)
        return _INTERRUPTED
    except ValueError as error:
        from reconf_gym import InputError

        if isinstance(error, InputError):
            return _fail(error, arguments)
        raise


def _fail(error: Exception, arguments: Sequence[str]) -> int:
    _say("error:", str(error) + _about_commas(str(error), arguments))
    return 2


def _about_commas(message: str, arguments: Sequence[str]) -> str:
    """One value may hold commas, as degrees do, so blame only one that the message quotes."""
    from reconf_cli.options import literal

    flag = ""
    for argument in arguments:
        if argument.startswith("--"):
            flag, _, argument = argument.partition("=")
        is_list = flag in _LISTS and "," in argument and "=" not in argument
        if is_list and str(literal(argument)) in message:
            return f". Separate the values of {flag} with spaces, not commas"
    return ""


def _show_note(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        _say("note:", str(message))


def _say(kind: str, message: str) -> None:
    from reconf_gym.io import one_line

    def as_flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} {found[2] or found[3]}".rstrip()

    print(kind, *one_line(_KEYWORD.sub(as_flag, message)).split(), file=sys.stderr)
