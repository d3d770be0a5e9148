"""`reset`'s options, which change the traffic of one episode."""

import warnings
from collections.abc import Mapping
from typing import Any

from reconf_gym.envs.scenario import Scenario
from reconf_gym.errors import InputError, one_of


def with_options(scenario: Scenario, options: Mapping[str, Any] | None) -> Scenario:
    if not options:
        return scenario
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    changes, changeable = {}, scenario._changeable()
    for name, value in options.items():
        try:
            changes[one_of("reset option", name, changeable)] = value
        except InputError as error:  # not refused: a wrapper may have options of its own
            fixed = f"the option {name} is fixed when the env is made"
            warnings.warn(f"ignored: {fixed if name in scenario.keywords else error}", stacklevel=3)
    return scenario._changed(changes) if changes else scenario
