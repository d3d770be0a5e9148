"""An env's observation and action spaces."""

import numpy as np
from gymnasium import spaces

from reconf_gym.envs.scenario import Scenario
from reconf_gym.episodes.actions import action_shape
from reconf_gym.episodes.conditions import most_circuits, shown_features
from reconf_gym.model import limits
from reconf_gym.observation.layout import layout_of

_LATEST_TIME = 3 * (limits.MAX_RELEASE + 1) + limits.MAX_TOTAL_SIZE  # in the paper's model


def spaces_of(scenario: Scenario) -> tuple[spaces.Space, spaces.Space]:
    """Return the observation space and the action space."""
    conditions, mode = scenario.conditions, scenario.action_mode
    rows, nodes, most_links = conditions.max_jobs, conditions.nodes, conditions.max_degree
    assert rows and nodes and most_links
    layout = layout_of(
        shown_features(conditions, mode), None, rows, nodes, most_circuits(conditions)
    )
    # Not more than needed: SB3 loads a model only into an env with the very same spaces.
    runs_longer = conditions.network.delay or (conditions.max_rounds or 0) > _LATEST_TIME
    observations = layout.space(limits.MAX_ROUNDS if runs_longer else _LATEST_TIME)
    if mode == "links":
        return observations, spaces.MultiDiscrete(np.full(rows, most_links + 1))
    if mode == "sequential":
        return observations, spaces.Discrete(rows + 1)
    shape = action_shape(mode, rows, conditions.network.delay > 0)
    return observations, spaces.Box(-1, 1, shape, np.float32)
