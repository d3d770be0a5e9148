"""Takes in actions, and refuses a bad one before anything has changed."""

from typing import Any

import numpy as np

from reconf_gym.engine.decoders import ACTION_MODES, VALUE_MODES
from reconf_gym.episodes.stepping import KERNELS
from reconf_gym.errors import InputError

_SCORES_HINT = "; for scores, give Policy or gym.make action_mode='priority' or 'matching'"


class _Marked(np.ndarray):
    """An action that knows its mode. Copies and parts of it do too; what is computed does not."""

    mode: str

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class _Links(_Marked):
    mode = "links"


class _Priorities(_Marked):
    mode = "priority"


class _LinkValues(_Marked):
    mode = "matching"


_MARKED = {kind.mode: kind for kind in (_Links, _Priorities, _LinkValues)}


def marked_action(action: np.ndarray, action_mode: str) -> np.ndarray:
    """Return a view of an action that an env in another mode refuses, where it would misread it.

    Args:
        action: What a `Scheduler`'s `predict` is about to return.
        action_mode: The mode that it is in.

    Examples:
        >>> marked_action(np.array([1, 0]), "links")
        array([1, 0])
    """
    return action.view(_MARKED.get(action_mode, np.ndarray))


class Actions:
    """`entries` holds the latest action as the decoders take it."""

    def __init__(self, mode: str, count: int | None, rows: int, has_delay: bool) -> None:
        self._mode, self._index, self._rows = mode, ACTION_MODES.index(mode), rows
        self._batch = () if count is None else (count,)
        self.shape = action_shape(mode, rows, has_delay)
        self.entries = np.empty((count or 1, *(self.shape or (1,))))
        self._whole = self.entries.reshape(self._batch + self.shape)
        self._kinds = np.ndarray, _MARKED.get(mode)
        self._usual = (np.dtype(np.float32), self._whole.shape) if mode in VALUE_MODES else None

    def accept(self, action: Any, clocks: np.ndarray) -> None:
        is_usual = type(action) in self._kinds and (action.dtype, action.shape) == self._usual
        if is_usual and KERNELS.take(clocks, action.ravel(), self.entries, self._rows):
            return
        if isinstance(action, _Marked) and action.mode != self._mode:
            raise InputError(
                f"this is a policy's {action.mode} action, but the env is in {self._mode} mode; "
                f"make the env with action_mode={action.mode!r}. To have it read as it is, pass "
                "np.asarray(action)",
                setting="action_mode",
            )
        try:
            given = np.asarray(action)
        except (TypeError, ValueError, OverflowError) as error:
            cause = "predict returns (action, state)" if isinstance(action, tuple) else error
            raise InputError(f"an action must be an array of numbers: {cause}") from error
        if given.dtype.kind not in "biuf":
            raise InputError(f"an action must be an array of numbers, not of {given.dtype.name}")
        if given.shape == self._whole.shape:
            self._whole[...] = given
        elif self.shape and given.shape == (*self._batch, self._rows):  # one value means both
            self.entries[:, : self._rows] = self.entries[:, self._rows :] = given
        else:
            raise InputError(
                f"a {self._mode} action must have shape {self._whole.shape}, not {given.shape}"
            )
        if (bad := KERNELS.check(clocks, self.entries, self._index, self._rows)) >= 0:
            raise self._refusal(action, clocks, *divmod(bad, self.entries.shape[1]))

    def place(self, env: int, row: int) -> str:
        return f"env {env}, row {row}" if self._batch else f"row {row}"

    def _refusal(self, action: Any, clocks: np.ndarray, env: int, column: int) -> InputError:
        mode, entry, row = self._mode, self.entries[env, column], column % self._rows
        if mode == "sequential":
            return InputError(
                f"a sequential action is a whole number from 0 to {self._rows}: {action}"
            )
        rule = "whole numbers from 0 up" if mode == "links" else "finite numbers, never NaN"
        hint = _SCORES_HINT if mode == "links" and np.isfinite(entry) else ""
        if row >= clocks["visible"][env]:
            hint = "; that row is padding, so use np.where(obs['alive'], scores, 0)"
        return InputError(
            f"a {mode} action holds {rule}, but {self.place(env, row)} is {entry}{hint}"
        )


def action_shape(mode: str, rows: int, has_delay: bool) -> tuple[int, ...]:
    if mode == "sequential":
        return ()
    return (2 * rows if has_delay and mode in VALUE_MODES else rows,)
