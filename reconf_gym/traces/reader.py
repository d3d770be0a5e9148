"""Recognise a trace file's format and read it as an instance."""

from typing import Any

from reconf_gym import files
from reconf_gym.model.instance import Instance


def read_trace(path: files.PathLike, **options: Any) -> Instance:
    """Read a saved instance."""
    return Instance.load(path)
