"""A network with its optimiser, and what checkpoints keep of the two."""

import contextlib
import threading
from collections.abc import Iterator, Mapping

import numpy as np
import torch
from torch import Tensor, nn

from reconf_agents.features.graph import Graph
from reconf_agents.storage import under
from reconf_agents.torch_agent import Scorer, tensor_arrays
from reconf_gym import InputError

_ADAM_DECAYS = 0.9, 0.99
_LARGEST_SCORE = 30  # the square of its exponential still fits a float32
_MOST_BAD_GRADIENTS = 20  # in a row
_TORCH = threading.Lock()  # its random numbers are the whole process's


class Trainable:
    def __init__(self, scorer: Scorer, device: torch.device) -> None:
        self.scorer, self._bad_gradients = scorer.to(device), 0
        self.optimizer = torch.optim.Adam(scorer.parameters(), betas=_ADAM_DECAYS, fused=True)

    def values(self, graph: Graph) -> Tensor:
        """Return the exponential of each row's score."""
        return self.scorer.train()(graph).clamp(max=_LARGEST_SCORE).exp()

    def descend(self, loss: Tensor, rate: float) -> None:
        if not loss.requires_grad:  # the batch had no rows
            return
        self.optimizer.param_groups[0]["lr"] = rate
        self.optimizer.zero_grad()
        loss.backward()
        if nn.utils.clip_grad_norm_(self.scorer.parameters(), 1.0, foreach=True).isfinite():
            self.optimizer.step()
            self._bad_gradients = 0
            return
        self._bad_gradients += 1
        if self._bad_gradients == _MOST_BAD_GRADIENTS:
            raise InputError(
                f"the network's gradient was NaN or infinite {_MOST_BAD_GRADIENTS} times in a row"
            )


@contextlib.contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Seed torch, and use one thread: each number of them rounds sums differently. Afterwards the
    caller has its own threads and random numbers again."""
    with _TORCH, torch.random.fork_rng(devices=[]):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


def stored_state(
    module: nn.Module, optimizer: torch.optim.Optimizer, prefix: str = ""
) -> dict[str, np.ndarray]:
    tensors = {f"{prefix}policy/{name}": value for name, value in module.state_dict().items()}
    for index, moments in optimizer.state_dict()["state"].items():
        tensors |= {f"{prefix}optimizer/{index}/{name}": value for name, value in moments.items()}
    return tensor_arrays(tensors)


def restore_state(
    module: nn.Module,
    optimizer: torch.optim.Optimizer,
    state: Mapping[str, np.ndarray],
    prefix: str = "",
) -> None:
    weights, moments = {}, optimizer.state_dict()
    for key, array in under(prefix, state).items():
        match key.split("/"):
            case ["policy", name]:
                weights[name] = torch.tensor(array)
            case ["optimizer", index, name]:
                moments["state"].setdefault(int(index), {})[name] = torch.tensor(array)
    module.load_state_dict(weights)
    optimizer.load_state_dict(moments)
