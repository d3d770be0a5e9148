"""Hand-written policies: a few lines that score the rows, and a decoder."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, TypeGuard

import numpy as np

from reconf_gym.episodes.actions import marked_action
from reconf_gym.errors import InputError, one_of, real_number
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule
from reconf_gym.observation import keys
from reconf_gym.observation.reader import read
from reconf_gym.policies import deciding, teaching
from reconf_gym.policies.policy import Scheduler
from reconf_gym.policies.present import Present

_DECODERS = "priority", "matching", "links"


@dataclass
class Constant:
    """A number that a rule takes as a keyword, and that `tune` can fit.

    Args:
        default: Its value unless given.
        low, high: The range that `tune` searches.
        allowed: The range outside which a value is refused.

    Examples:
        >>> class Heaviest(Rule):
        ...     exponent = Constant(1, low=0, high=2)
        >>> Heaviest(exponent=0.5)
        Heaviest(exponent=0.5)
    """

    default: float
    low: float
    high: float
    allowed: tuple[float, float] = (-1e6, 1e6)

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, rule: Any, owner: type | None = None) -> Any:
        return self if rule is None else vars(rule).get(self._name, float(self.default))

    def __set__(self, rule: Any, value: float) -> None:
        vars(rule)[self._name] = real_number(self._name, value, *self.allowed)


class Rule(Scheduler):
    """A policy made from a scoring function. `simulate` and `benchmark` compile it with Numba, and
    play whole episodes without returning to Python.

    A subclass defines `score`, and may list `Constant`s and set these:

    Attributes:
        decoder: What the scores are: "priority" or "matching" values, or "links". A priority only
            sets the order, but the matching gives no link to a row worth 0 or less.
        dense_ties: Whether the decoder takes rows in dense order, which settles its ties.
        memory: How many numbers last from round to round, in `now.memory`. `predict` carries
            them as its `state`.
        node_memory: How many more there are for each node.
        sees_announced: Whether `now` has rows for announced jobs too, so that the rule can build
            their circuits ahead. Such a row bids only with a value above 0.
        compiled: False leaves `score` in Python, for code that Numba cannot compile.
        fixed_order: Declares, for the priority decoder, that a job's score depends on its size and
            weight alone. It is then scored once. Ties go to the earlier row.
        shorter_first: Declares that of two jobs of equal weight between the same two nodes, in
            either direction, the one with less remaining scores higher, and they score the same
            with as much; and that no score depends on another row. Jobs that cannot get a link may
            then be left out of `now`, whose node totals still count them. A subclass that changes
            `score`, `decoder` or `dense_ties` inherits neither declaration.

    Args:
        action_mode: The form of `predict`'s actions: "links", "sequential" or the decoder's
            mode. The links played are the same in each.
        **constants: Values for the class's `Constant`s.

    Examples:
        >>> from reconf_gym import simulate
        >>> class Shortest(Rule):
        ...     @staticmethod
        ...     def score(now):
        ...         return -now.remaining
        >>> simulate(Instance.from_jobs([1, 1], [(0, 1, 3, 0), (0, 1, 1, 0)]), Shortest()).flow_time
        5.0
    """

    decoder: ClassVar[str] = "priority"
    dense_ties: ClassVar[bool] = False
    memory: ClassVar[int] = 0
    node_memory: ClassVar[int] = 0
    compiled: ClassVar[bool] = True
    fixed_order: ClassVar[bool] = False
    shorter_first: bool = False
    action_mode = "links"

    def __init__(self, *, action_mode: str = "links", **constants: float) -> None:
        name, known = type(self).__name__, self.constants()
        modes = dict.fromkeys(["links", "sequential", one_of("decoder", self.decoder, _DECODERS)])
        if one_of(f"action_mode for {name}", action_mode, modes) != "links":
            self.action_mode = action_mode
        for keyword, value in constants.items():
            setattr(self, one_of(f"{name} keyword", keyword, [*known, "action_mode"]), value)

    @staticmethod
    def score(now: Present) -> np.ndarray:
        """Return a value for each row. With a delay, twice as many give the rows' values for
        their offered circuits, and then for any other link."""
        raise InputError("a Rule needs a score method")

    @classmethod
    def constants(cls) -> dict[str, Constant]:
        """Return the class's constants by name, in the order of `now.constants`."""
        return dict(_constants_of(cls.__mro__))

    def constant_values(self) -> np.ndarray:
        """Return what `score` reads as `now.constants`."""
        names = _constants_of(type(self).__mro__)
        return np.array([getattr(self, name) for name in names], np.float64)

    def memory_size(self, nodes: int) -> int:
        """Return the length of `now.memory`."""
        return self.memory + self.node_memory * nodes

    def patience(self, nodes: int) -> int:
        """Return how many times the default round limit a rule that idles on purpose may need."""
        return 1

    def shortcut(
        self, instance: Instance, speed: Fraction, record: bool, progress: Callable[[float], None]
    ) -> Schedule | None:
        """Return the rule's schedule in the paper's model by a quicker way, if it has one, such
        as `play_in_order`. A subclass that changes how the rule decides does not inherit it."""
        return None

    def predict(
        self,
        observation: Mapping[str, np.ndarray],
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return `(action, state)` for one observation or a batch."""
        reading = read(observation, self.sees_announced)
        memory = np.zeros((len(reading.arrays["alive"]), self.memory_size(reading.layout.nodes)))
        if memory.size:
            starting = np.flatnonzero(episode_start if episode_start is not None else [])
            if state is None:
                self._require_first_round(reading.arrays, starting)
            else:
                memory[:] = state
                memory[starting] = 0
        before, rows = memory.copy(), None
        if reading.has_gaps:
            reading, rows = deciding.without_gaps(reading)
        values = deciding.values_of(self, reading, memory)
        decode = functools.partial(deciding.links_of, self.decoder, reading)
        action = links = decode(values, self.dense_ties)
        if self.action_mode in ("priority", "matching"):
            action = teaching.as_values(self.decoder, reading.arrays, values, links, decode)
        elif self.action_mode == "sequential":
            action = teaching.next_link(reading.arrays, links)
            is_placing = action < links.shape[1]
            memory[is_placing] = before[is_placing]  # it will be asked about this round again
        if rows is not None:
            action = deciding.with_gaps(action, rows)
        batch = np.asarray(observation["alive"]).shape[:-1]
        action = marked_action(action.reshape(batch + action.shape[1:]), self.action_mode)
        return action, memory if memory.size else None

    def _require_first_round(self, seen: keys.Observation, starting: np.ndarray) -> None:
        """Without its memory, a rule would play as another rule does."""
        jobs, circuits = seen["jobs"], seen["circuits"]
        is_old = (jobs[..., keys.REMAINING] < jobs[..., keys.SIZE]) | (jobs[..., keys.AGE] >= 1)
        has_begun = is_old.any(axis=1) | circuits[..., keys.HIGH].any(axis=1)
        if np.delete(has_begun, starting).any():
            raise InputError(
                f"{type(self).__name__} remembers earlier rounds, so pass its state back: "
                "action, state = rule.predict(obs, state). To begin in the middle of an episode, "
                "pass episode_start=[True]"
            )

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.provenance().items())
        return f"{type(self).__name__}({', '.join(given)})"


@functools.cache
def _constants_of(classes: tuple[type, ...]) -> dict[str, Constant]:
    members = {name: each for kind in reversed(classes) for name, each in vars(kind).items()}
    return {name: each for name, each in members.items() if isinstance(each, Constant)}


def is_plain(rule: Any) -> TypeGuard[Rule]:
    """Whether `score` alone decides what a policy does."""
    return isinstance(rule, Rule) and getattr(rule.predict, "__func__", None) is Rule.predict
