"""The `reconf-gym` command. Each command imports what it needs only when it runs."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from cyclopts import App, CycloptsError

_COMMANDS = {
    "benchmark": "Compare policies on the same episodes.",
    "train": "Train an agent.",
    "sweep": "Benchmark across loads, nodes or speeds.",
    "render": "Draw an animation or a timeline.",
    "paper": "Reproduce the paper's results.",
    "worst_case": "Search for small instances on which a policy does badly.",
}
_INTERRUPTED = 130


def _app() -> App:
    app = App(name="reconf-gym", help="Schedule transfers in reconfigurable networks.")
    for name, summary in _COMMANDS.items():
        app.command(f"reconf_cli.{name}:{name}", name=name.replace("_", "-"), help=summary)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        command, bound, _ = _app().parse_args(arguments, exit_on_error=False, print_error=False)
        with warnings.catch_warnings():
            warnings.showwarning = _show_note
            return command(*bound.args, **bound.kwargs) or 0
    except CycloptsError as error:
        return _fail(error)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    except ValueError as error:
        from reconf_gym import InputError

        if isinstance(error, InputError):
            return _fail(error)
        raise


def _fail(error: Exception) -> int:
    print("error:", *str(error).split(), file=sys.stderr)
    return 2


def _show_note(message: Warning | str, *_: Any, **__: Any) -> None:
    print("note:", *str(message).split(), file=sys.stderr)
