"""What a policy is, and the adapter for users' own."""

import contextlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.errors import InputError, one_of, truth_value
from reconf_gym.io.provenance import is_torch_module, plain_data
from reconf_gym.policies.announced import none_for_announced, without_announced
from reconf_gym.policies.sb3 import explain_misfit, require_statistics
from reconf_gym.policies.signatures import signature_of


class Scheduler:
    """The base of policies that read the env's own observations, one or a batch, with any number
    of rows. `benchmark` plays them without an env's wrappers, and without padding.

    A subclass sets `action_mode`, and defines SB3's `predict`. `Rule` and `Agent` are two.

    Examples:
        >>> class Oldest(Scheduler):
        ...     action_mode = "priority"
        ...     def predict(self, observation, state=None, episode_start=None, deterministic=True):
        ...         return observation["jobs"][..., 3], None
        >>> Policy(Oldest()).batched
        True
    """

    action_mode: str
    batched = True
    sees_announced = False  # whether it builds circuits for jobs that are not yet released

    def provenance(self) -> dict[str, Any]:
        """Return what a report should record about the policy, beside its type."""
        return dict(vars(self))


class Policy:
    """Adapts a model with SB3's `predict`, or a function from an observation to an action.

    Recurrent state is carried from step to step, and reset each episode. A model with an
    `observation_space` gets that many rows, and only the keys that it was built for. Two keywords
    are passed if the model or function takes them: `action_masks` in sequential mode, and `fork`,
    with which a planner copies the present as by `env.unwrapped.fork`.

    Args:
        model: The model or function.
        action_mode: How the env reads the actions. It defaults to the model's own
            `action_mode`, or else to "links", and is then refused if some of those do not fit.
        batched: Whether it takes many observations at once, as from a vector env, so that
            `benchmark` can play many episodes together. SB3 models and agents do.
        normalizer: The `VecNormalize` that the model was trained under. A model that still
            holds its training env needs none.
        sees_announced: Whether it is shown announced jobs, and may build their circuits ahead.
            Unless given, only a model that says so or was built for them does.

    Examples:
        >>> policy = Policy(lambda seen: seen["jobs"][..., 2], "priority", batched=True)
        >>> policy.action_mode
        'priority'
    """

    batched, normalizer, sees_announced = False, None, False
    _links_assumed = False  # nothing says that its actions are links

    def __init__(
        self,
        model: Any,
        action_mode: str | None = None,
        *,
        batched: bool | None = None,
        normalizer: Any = None,
        sees_announced: bool | None = None,
    ) -> None:
        if isinstance(model, type):
            raise InputError(f"{model.__name__} is a class; pass an object, {model.__name__}()")
        if isinstance(model, str):
            raise InputError(f"{model!r} is text; pass an object: Pressure(), load_policy(...)")
        if not callable(getattr(model, "predict", model)):
            raise InputError(
                f"a policy needs a predict method or must be a function, not {type(model).__name__}"
            )
        if action_mode is None:
            action_mode = getattr(model, "action_mode", "links")
            self._links_assumed = not any(
                hasattr(model, x) for x in ("action_mode", "action_space")
            )
        if normalizer is None and hasattr(model, "get_vec_normalize_env"):
            normalizer = model.get_vec_normalize_env()
        if normalizer is not None and not hasattr(normalizer, "normalize_obs"):
            raise InputError(f"normalizer must be a VecNormalize, not {type(normalizer).__name__}")
        require_statistics(model, normalizer)
        self.model = model
        self.action_mode = one_of("action_mode", action_mode, ACTION_MODES)
        self.observation_space = getattr(model, "observation_space", None)
        self.normalizer = normalizer if getattr(normalizer, "norm_obs", True) else None
        self._keywords, self._takes_any = _keywords(getattr(model, "predict", model))
        self.batched = truth_value("batched", _is_batched(model) if batched is None else batched)
        if sees_announced is None:
            sees_announced = getattr(model, "sees_announced", "announced" in _spaces(self))
        self.sees_announced = truth_value("sees_announced", sees_announced)
        if self.batched and "fork" in self._keywords:
            raise InputError("a policy that takes fork= plays one episode, so it cannot be batched")

    @staticmethod
    def of(policy: Any) -> "Policy":
        """Return a `Policy` as it is, and adapt anything else."""
        return policy if isinstance(policy, Policy) else Policy(policy)

    @property
    def scheduler(self) -> Scheduler | None:
        """The baseline, agent or other `Scheduler` that this adapts, if that changes nothing."""
        model, is_bare = self.model, type(self) is Policy and self.normalizer is None
        is_scheduler = isinstance(model, Scheduler) and model.action_mode == self.action_mode
        return model if is_bare and is_scheduler else None

    @property
    def rows(self) -> int | None:
        """The `max_jobs` that the model was built for, or None if it takes any."""
        return built_for(self, "alive")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
        fork: Callable[..., Any] | None = None,
    ) -> tuple[Any, Any]:
        """Return `(action, state)`."""
        arguments = state, episode_start, deterministic
        announced = observation.get("announced") if isinstance(observation, Mapping) else None
        if self.sees_announced or announced is None or not announced.any():
            return self._predict(observation, *arguments, action_masks, fork)
        seen, masks = without_announced(observation, action_masks)
        action, state = self._predict(seen, *arguments, masks, fork)
        return none_for_announced(action, announced, self.action_mode), state

    def _predict(
        self,
        observation: Any,
        state: Any,
        episode_start: np.ndarray | None,
        deterministic: bool,
        action_masks: np.ndarray | None,
        fork: Callable[..., Any] | None,
    ) -> tuple[Any, Any]:
        if (known := _spaces(self)) and isinstance(observation, Mapping):
            observation = {name: observation[name] for name in observation if name in known}
        if self.normalizer is not None:
            observation = self.normalizer.normalize_obs(observation)
        offered: dict[str, Any] = {} if action_masks is None else {"action_masks": action_masks}
        if fork is not None and "fork" in self._keywords:
            offered["fork"] = fork
        if not hasattr(self.model, "predict"):
            return self.model(observation, **self._accepted(offered)), None
        offered |= {"state": state, "episode_start": episode_start, "deterministic": deterministic}
        try:
            result = self.model.predict(observation, **self._accepted(offered))
        except Exception:
            explain_misfit(self.observation_space, observation)
            raise
        if not isinstance(result, tuple) or len(result) != 2:
            raise InputError(f"predict must return (action, state), not {type(result).__name__}")
        return result

    def provenance(self) -> dict[str, Any]:
        """Return what a report records: the type, a `Scheduler`'s own account, and a digest of
        each torch module that the model is, holds or refers to."""
        model = self.model
        kind = model if hasattr(model, "__qualname__") else type(model)
        held = {name: x for name, x in _reached_by(model).items() if is_torch_module(x)}
        own = model.provenance() if isinstance(model, Scheduler) else held and {"networks": held}
        return plain_data({"action_mode": self.action_mode, "type": kind, **own})

    def require_mode(self, env_mode: str | None) -> None:
        """Refuse an env that was told to read this policy's actions in another mode."""
        if env_mode not in (None, self.action_mode) and self.scheduler is None:
            raise InputError(
                f"the policy acts in {self.action_mode} mode, but the env is in {env_mode} mode; "
                f"make the env with action_mode={self.action_mode!r}, or use "
                f"Policy(..., action_mode={env_mode!r})",
                setting="action_mode",
            )

    def require_meant_links(self, clipped_links: int) -> None:
        """Refuse a policy that names no action mode once an env has cut some of its links: they
        are most likely scores."""
        if clipped_links and self._links_assumed:
            raise InputError(
                "the policy names no action mode, and its actions do not fit as links. If they "
                'are scores, pass Policy(f, "priority") or Policy(f, "matching"); to have links '
                'cut in row order, pass Policy(f, "links")',
                setting="policies",
            )

    def _accepted(self, offered: dict[str, Any]) -> dict[str, Any]:
        return {k: value for k, value in offered.items() if self._takes_any or k in self._keywords}


def built_for(policy: Policy, key: str) -> int | None:
    """Return the length of an observation's key that a policy was built for, if it has one."""
    return spaces[key].shape[0] if key in (spaces := _spaces(policy)) else None


class Actor:
    """Plays a policy through one batch of episodes, carrying its recurrent state."""

    def __init__(
        self,
        policy: Policy,
        count: int,
        action_masks: Callable[[], np.ndarray],
        fork: Callable[..., Any],
    ) -> None:
        self._policy, self.state, self.starting = policy, None, np.ones(count, bool)
        self.masks = action_masks if policy.action_mode == "sequential" else lambda: None
        self._planning = {"fork": fork} if "fork" in policy._keywords else {}

    def act(self, observation: Any) -> Any:
        action, self.state = self._policy.predict(
            observation, self.state, self.starting, True, self.masks(), **self._planning
        )
        self.starting = np.zeros(len(self.starting), bool)
        return action


def _spaces(policy: Policy) -> Mapping[str, Any]:
    spaces = getattr(policy.observation_space, "spaces", None)
    return spaces if isinstance(spaces, Mapping) and "alive" in spaces else {}


def _reached_by(model: Any) -> Mapping[str, Any]:
    """Return the objects, by name, in which a model may keep its weights."""
    model = model.__self__ if inspect.ismethod(model) else model
    if is_torch_module(model):
        return {"self": model}
    with contextlib.suppress(TypeError, ValueError):  # no function, or a variable is not yet set
        names = inspect.getclosurevars(model)
        return {**names.globals, **names.nonlocals}
    return getattr(model, "__dict__", {})


def _is_batched(model: Any) -> bool:
    """A subclass's own `predict` may have been written for one observation."""
    author = next((kind for kind in type(model).__mro__ if "predict" in vars(kind)), None)
    if author is None or "predict" in getattr(model, "__dict__", ()):
        return False
    if author.__module__.startswith(("stable_baselines3.", "sb3_contrib.")):
        return True
    inherited = any("predict" in vars(kind) for kind in author.__mro__[1:])
    stated = "batched" in vars(author) or not inherited
    return stated and getattr(model, "batched", False) is True


def _keywords(function: Callable[..., Any]) -> tuple[tuple[str, ...], bool]:
    """Return the names of a function's parameters, and whether it takes any other keyword."""
    try:
        parameters = signature_of(function).parameters
    except (TypeError, ValueError):
        return (), False
    takes_any = any(item.kind is item.VAR_KEYWORD for item in parameters.values())
    return tuple(parameters), takes_any  # a set pickles in a new order each run
