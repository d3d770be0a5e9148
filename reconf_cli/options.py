"""The options that say what to schedule, shared by the commands."""

import ast
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

Names = Annotated[list[str] | None, Parameter(consume_multiple=True, negative=())]
Flag = Annotated[bool, Parameter(negative=())]
Switch = Annotated[bool | None, Parameter(negative=())]  # None leaves the env its default
_TRACE_OPTIONS = "format", "columns", "slot", "link_rate", "degree", "hosts_per_node", "first_host"
_NUMBERS_OR_TEXT = "delay", "circuit_rate", "packet_rate"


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
    columns
        What the trace's columns hold, such as "src dst _ bytes start_us".
    slot
        A slot's length, such as 10ms, for a trace in seconds.
    link_rate
        One link's rate, such as 10Gbps, for a trace in bytes.
    degree
        Links for each node of the trace. 1 unless given.
    hosts_per_node
        Host ids of the trace to merge into one node.
    first_host
        The trace's first host id. 0 unless given.
    duplex
        Give each node a sending and a receiving side.
    load
        The traffic offered, as a share of the links' capacity. It rescales a trace's starts.
    delay
        A new circuit's set-up time: slots, or for a trace a time such as 20us.
    all_stop
        Building any circuit stops all of them.
    circuit_rate
        Units that a circuit moves in a round. 1 unless the env has its own.
    packet_rate
        Each node's rate on a packet network: units a round, or for a trace a rate such as 10Gbps.
    speed
        Rounds in a slot, such as 2.5 or 7/3.
    objective
        flow (the default), fractional, completion, makespan or coflow.
    set
        Other keywords of gym.make, as in --set nodes=32 horizon=500.
    """

    env: str | None = None
    trace: Path | None = None
    format: str | None = None
    columns: str | None = None
    slot: str | None = None
    link_rate: str | None = None
    degree: int | None = None
    hosts_per_node: int | None = None
    first_host: int | None = None
    duplex: Switch = None
    load: float | None = None
    delay: str | None = None
    all_stop: Switch = None
    circuit_rate: str | None = None
    packet_rate: str | None = None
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
        keywords |= {name: literal(keywords[name]) for name in _NUMBERS_OR_TEXT if name in keywords}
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


@Parameter(name="*", group="What to measure")
@dataclass(kw_only=True)
class Measuring:
    """The keywords that `benchmark` and `sweep` share.

    Parameters
    ----------
    episodes
        Unless given 100, or 10 of endless traffic, or 1 whole trace.
    seed
        Episode i is reset with seed + i.
    reference
        The policy whose cost the others are divided by.
    max_rounds
        The round at which an episode is stopped, and counts as unfinished.
    warmup
        With --set horizon=None: the slots before measuring starts. Unless given, as many as it
        takes every policy to settle.
    slots
        With --set horizon=None: the slots that are measured. Unless given, at least 5,000.
    """

    episodes: int | None = None
    seed: int = 0
    reference: str = "HDF"
    max_rounds: int | None = None
    warmup: int | None = None
    slots: int | None = None


@Parameter(name="*", group="Loading policies")
@dataclass(kw_only=True)
class Loading:
    """What some stored policies need.

    Parameters
    ----------
    network
        module:Name of the torch class that an agent was trained with, if that is your own.
    trust_pickle
        Load SB3's .zip and .pkl files. They can run any code, so be sure where they came from.
    """

    network: str | None = None
    trust_pickle: Flag = False


def literal(text: str) -> Any:
    """Read a number, true or false, or a list such as 1,2,4; anything else stays text."""
    try:
        return ast.literal_eval(text.title() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
