"""Scheduling transfers in networks whose links are rewired every time slot."""

from reconf_gym.errors import InputError
from reconf_gym.model.instance import Instance
from reconf_gym.model.schedule import Schedule

__all__ = ["InputError", "Instance", "Schedule"]
