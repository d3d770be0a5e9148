"""Turns what is stored into an agent of the right kind."""

from typing import Any

from reconf_agents import storage
from reconf_agents.agent import Agent
from reconf_agents.heads import Heads
from reconf_gym.errors import InputError
from reconf_gym.io import PathLike


def load_policy(name_or_path: PathLike, *, network: Any = None, device: str = "cpu") -> Agent:
    """Load a shipped agent by name, or a stored one from its folder or its `agent.json`.

    Args:
        name_or_path: A shipped name always means the shipped agent. Write `./general` for a folder
            of that name.
        network: The torch class that the agent was trained with, if it is your own. The files hold
            only its weights. Other agents ignore it.
        device: Where such a network plays.

    Examples:
        >>> load_policy("universal").action_mode
        'matching'
    """
    return agent_from(storage.read_agent(name_or_path), network, device)


def agent_from(stored: storage.Stored, network: Any = None, device: str = "cpu") -> Agent:
    if stored.heads:
        heads = {name: agent_from(head) for name, head in stored.heads.items()}
        return Heads(heads, stored.action_mode, stored.training)
    if stored.network is None:
        return Agent(stored.weights, stored.normalisation, stored.action_mode, stored.training)
    if network is None:
        module, _, name = stored.network.rpartition(":")
        flag = f"--network {stored.network}"
        if module == "__main__":  # a command cannot import a script or a notebook by that name
            flag = f"put the class in mine.py and add --network mine:{name}"
        raise InputError(
            f"this agent's network is {stored.network}, and its files hold only the weights; add "
            f"network={name} in Python, or {flag}",
            setting="network",
        )
    from reconf_agents.torch_agent import TorchAgent

    return TorchAgent.loaded(stored, network, device)
