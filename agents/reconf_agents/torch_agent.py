"""An agent whose correction comes from a user's own torch module."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from reconf_agents import storage
from reconf_agents.agent import Agent
from reconf_agents.features.graph import Graph
from reconf_agents.network import Normalisation
from reconf_agents.tensors import GraphTensors, as_arrays, checked_device, graph_tensors, with_base
from reconf_gym.errors import InputError, policy_errors
from reconf_gym.io import plain_data
from reconf_gym.toolkit import Conditions

NetworkClass = Callable[[int, int], nn.Module]

_PROBE = "probe"  # among the stored arrays: what the module gave on a fixed graph
_PROBE_TOLERANCE = 0.01  # of its largest score; devices round differently


class Scorer(nn.Module):
    """Scores a graph's rows: the rule's scores, plus a network's on the normalised features.

    Only the network's work is on the device. The scores come back on the CPU.
    """

    def __init__(self, network: nn.Module, normalisation: Normalisation) -> None:
        super().__init__()
        self.network = network
        self.job_table: Tensor = nn.Buffer(torch.tensor(normalisation.jobs), persistent=False)
        self.node_table: Tensor = nn.Buffer(torch.tensor(normalisation.nodes), persistent=False)

    def forward(self, graph: Graph) -> Tensor:
        seen = graph_tensors(graph, self.job_table, self.node_table)
        return with_base(graph, self.correction(seen).cpu())

    def correction(self, seen: GraphTensors) -> Tensor:
        return self.network(seen)


class CheckedScorer(Scorer):
    """For a user's network. Its scores are multiplied by a gain that is learned from zero, so
    whatever its first weights, it starts by playing as the rule."""

    def __init__(self, network: NetworkClass, normalisation: Normalisation) -> None:
        sizes = normalisation.jobs.shape[1], normalisation.nodes.shape[1]
        if isinstance(network, nn.Module) or not callable(network):
            raise InputError(
                "network must be a torch module's class, as in network=Mine, which is called with "
                f"the numbers of job and node features; it is a {type(network).__name__} object",
                setting="network",
            )
        with policy_errors(f"cannot make the network from (job_features, node_features) = {sizes}"):
            module = network(*sizes)
        if not isinstance(module, nn.Module):
            raise InputError(f"the network must be a torch.nn.Module, not {type(module).__name__}")
        super().__init__(module, normalisation)
        self.gain = nn.Parameter(torch.zeros(()))
        self.name = type(module).__name__
        self.probe()  # a lazy module makes its weights here

    def correction(self, seen: GraphTensors) -> Tensor:
        return self.gain * self._checked_scores(seen) if len(seen.jobs) else seen.jobs[:, 0]

    @torch.no_grad()
    def probe(self) -> np.ndarray:
        """Return the network's scores on a fixed graph of two episodes. Weights of the right
        shapes also load into a class that computes something else, and this tells."""
        device = self.job_table.device
        jobs, nodes = (
            torch.arange(rows * table.shape[1], device=device).sin().view(rows, -1)
            for rows, table in ((7, self.job_table), (6, self.node_table))
        )
        layout = [0, 0, 1, 2, 3, 4, 4], [1, 2, 2, 3, 0, 5, 5], [0, 0, 0, 0, 1, 1]
        seen = GraphTensors(jobs, nodes, *(torch.tensor(each, device=device) for each in layout))
        return self.eval()._checked_scores(seen).cpu().numpy()

    def _checked_scores(self, seen: GraphTensors) -> Tensor:
        with policy_errors(f"the network {self.name}"):
            scores, rows = self.network(seen), len(seen.jobs)
        if not isinstance(scores, Tensor) or scores.shape != (rows,):
            got = tuple(scores.shape) if isinstance(scores, Tensor) else type(scores).__name__
            advice = "; end it with .squeeze(-1)" if got == (rows, 1) else ""
            raise InputError(
                f"the network {self.name} must return one score for each row of graph.jobs, a "
                f"tensor of shape ({rows},), not {got}{advice}"
            )
        if not scores.isfinite().all():
            raise InputError(f"the network {self.name} gave a score that is NaN or infinite")
        return scores.float()


class TorchAgent(Agent):
    """An `Agent` that plays through a copy of a user's module, which is its `network`."""

    def __init__(
        self, scorer: CheckedScorer, normalisation: Normalisation, action_mode: str
    ) -> None:
        self._scorer = copy.deepcopy(scorer).eval()
        self.network, self.normalisation = self._scorer.network, normalisation
        self.action_mode, self.training = action_mode, {}
        self.weights = module_arrays(self._scorer) | {_PROBE: self._scorer.probe()}

    @classmethod
    def loaded(cls, stored: storage.Stored, network: NetworkClass, device: str) -> "TorchAgent":
        with torch.random.fork_rng(devices=[]):  # loading must not use up the user's random numbers
            scorer = CheckedScorer(network, stored.normalisation).to(checked_device(device))
        other = f"{scorer.name} is not the network that was trained, {stored.network}"
        weights = {name: torch.tensor(array) for name, array in stored.weights.items()}
        try:
            expected = weights.pop(_PROBE).numpy()
            scorer.load_state_dict(weights)
        except (KeyError, RuntimeError) as error:
            raise InputError(f"{other}: {' '.join(str(error).split())}") from error
        agent = cls(scorer, stored.normalisation, stored.action_mode)
        if np.abs(agent.weights[_PROBE] - expected).max() > _PROBE_TOLERANCE * abs(expected).max():
            raise InputError(f"{other}: with the same weights, it gives other scores")
        agent.training = stored.training
        return agent

    def scorer(self) -> CheckedScorer:
        """Return a copy to train."""
        return copy.deepcopy(self._scorer)

    def as_rule(self, conditions: Conditions) -> None:
        return None

    def provenance(self) -> dict[str, Any]:
        network = {"network": plain_data(type(self.network))}
        digest = {"weights": plain_data(self._scorer)["weights"]}
        return network | digest | self._how_made()

    @torch.no_grad()
    def _scores(self, graph: Graph) -> np.ndarray:
        return self._scorer(graph).numpy()

    def __repr__(self) -> str:
        return f"Agent({self.action_mode} mode, network {self._scorer.name})"


def module_arrays(module: nn.Module) -> dict[str, np.ndarray]:
    return tensor_arrays(module.state_dict())


def tensor_arrays(tensors: dict[str, Tensor]) -> dict[str, np.ndarray]:
    """Return copies that safetensors can hold. NumPy has no bfloat16."""
    wide = {name: x.float() if x.dtype == torch.bfloat16 else x for name, x in tensors.items()}
    return {name: array.copy() for name, array in as_arrays(wide).items()}
