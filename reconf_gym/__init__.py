"""Scheduling transfers in networks whose links are rewired every time slot.

Importing this package registers the `Reconf/...` envs with Gymnasium.
"""

from reconf_gym.envs.registration import register_envs as _register_envs
from reconf_gym.errors import InputError
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import Network
from reconf_gym.model.schedule import Schedule
from reconf_gym.observation.graph import to_graph
from reconf_gym.play import simulate
from reconf_gym.policies.policy import Policy
from reconf_gym.traces import TraceWarning, read_trace
from reconf_gym.workloads.lower_bound import lower_bound_instance

__all__ = [
    "InputError",
    "Instance",
    "Network",
    "Policy",
    "Schedule",
    "TraceWarning",
    "lower_bound_instance",
    "read_trace",
    "simulate",
    "to_graph",
]

_register_envs()
