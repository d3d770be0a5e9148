"""The options that say what to schedule, shared by the commands."""

import ast
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

Names = Annotated[list[str] | None, Parameter(consume_multiple=True, negative=())]
Flag = Annotated[bool, Parameter(negative=())]
_TRACE_OPTIONS = "format", "slot", "link_rate", "degree", "hosts_per_node"


@Parameter(name="*", group="What to schedule")
@dataclass(kw_only=True)
class Problem:
    """An env and its keywords.

    Parameters
    ----------
    env
        An env id. Reconf/General-v0 unless --trace is given.
    trace
        A flow file or a saved instance, to replay instead.
    format
        The trace's format, if its content is ambiguous.
    slot
        A slot's length, such as 10ms, for a trace in seconds.
    link_rate
        One link's rate, such as 10Gbps, for a trace in bytes.
    degree
        Links for each node of the trace. 1 unless given.
    hosts_per_node
        Host ids of the trace to merge into one node.
    speed
        Rounds in a slot, such as 2.5 or 7/3.
    objective
        flow (the default), fractional, completion or makespan.
    set
        Other keywords of gym.make, as in --set load=0.95 nodes=32.
    """

    env: str | None = None
    trace: Path | None = None
    format: str | None = None
    slot: str | None = None
    link_rate: str | None = None
    degree: int | None = None
    hosts_per_node: int | None = None
    speed: str | None = None
    objective: str | None = None
    set: Names = field(default=None)

    @property
    def env_id(self) -> str:
        if self.env is None:
            return "Reconf/Trace-v0" if self.trace else "Reconf/General-v0"
        return self.env if "/" in self.env or ":" in self.env else f"Reconf/{self.env}"

    @property
    def keywords(self) -> dict[str, Any]:
        from reconf_gym import InputError

        given = {**vars(self), "trace": self.trace and str(self.trace)}
        keywords = {k: v for k, v in given.items() if v is not None and k not in ("env", "set")}
        if self.trace and not self.env_id.endswith("Reconf/Trace-v0"):
            raise InputError("give either --env or --trace, not both")
        if not self.trace and (stray := [name for name in _TRACE_OPTIONS if name in keywords]):
            raise InputError(f"--{stray[0].replace('_', '-')} needs --trace")
        for setting in self.set or ():
            name, equals, value = setting.partition("=")
            if not equals:
                raise InputError(f"--set takes NAME=VALUE, not {setting!r}")
            if (name := name.replace("-", "_")) in keywords:
                raise InputError(f"{name} is given twice: {keywords[name]} and {value}")
            keywords[name] = literal(value)
        return keywords


def literal(text: str) -> Any:
    """Read a number, true or false, or a list such as 1,2,4; anything else stays text."""
    try:
        return ast.literal_eval(text.title() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
