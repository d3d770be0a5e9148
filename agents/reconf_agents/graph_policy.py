"""The graph network as a Stable-Baselines3 policy."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from reconf_agents import network
from reconf_agents.actions import best_action
from reconf_agents.agent import Agent
from reconf_agents.distributions import BinomialLinks, LogNormalValues, NextLink
from reconf_agents.features import ABSOLUTE, Features
from reconf_agents.features.graph import Graph
from reconf_agents.features.state import NODE_JOBS, NODE_WEIGHT
from reconf_agents.tensors import (
    GraphTensors,
    as_arrays,
    corrections,
    graph_tensors,
    mean_at_nodes,
    observation_keys,
    seeded_by_torch,
    with_base,
)
from reconf_gym.errors import InputError, one_of, real_number

_INITIAL_LOG_STD = math.log(0.3)
_BACKLOG = [ABSOLUTE.of_nodes.index(f"1 + {total} per link") for total in ("work", "weight")]
_CRITIC_WIDTH, _CRITIC_SCALE = 32, 0.5
_WHAT_TO_USE = (
    "GraphPolicy is for PPO, MaskablePPO, A2C and TRPO; with other algorithms, use their own "
    "MlpPolicy or MlpLstmPolicy on an id such as Reconf/GeneralContinuous-v0 or "
    "Reconf/GeneralDiscrete-v0"
)


class GraphPolicy(MaskableActorCriticPolicy):
    """A policy for SB3's PPO, A2C and TRPO, and for MaskablePPO in sequential mode.

    It passes messages between jobs and nodes, on real rows only. Its weights do not depend on the
    number of nodes or rows, so `predict` takes observations of any size. It needs the env's own
    observations: normalise rewards only. Untrained, it plays as a good rule. `policy_kwargs` may
    set the arguments below.

    Args:
        width: Units in each layer.
        rounds: Rounds of message passing.
        features: What a stored model reads. Leave it unset, for the same features as `train`.
        log_std_init: The logarithm of the first noise on scores, in priority and matching modes.
        optimizer_class: A torch optimiser.
        optimizer_kwargs: Its keywords.

    Examples:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> env = gym.make("Reconf/Weighted-v0", action_mode="matching")
        >>> model = PPO(GraphPolicy, env, n_steps=64, n_epochs=1, policy_kwargs={"width": 8})
        >>> model.learn(64).policy.to_agent("matching")
        Agent(matching mode, width 8, 1 rounds)
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule | None = None,
        width: int = 16,
        rounds: int = 1,
        use_sde: bool = False,
        features: Features | str | None = None,
        log_std_init: float = _INITIAL_LOG_STD,
        optimizer_class: type[torch.optim.Optimizer] = torch.optim.Adam,
        optimizer_kwargs: dict[str, Any] | None = None,
        **others: Any,
    ) -> None:
        # MaskablePPO insists on the parent class, whose dense layers are of no use here.
        BasePolicy.__init__(self, observation_space, action_space)
        keys = observation_keys(observation_space, "GraphPolicy")
        if others:
            raise InputError(f"GraphPolicy takes no {next(iter(others))}=. {_WHAT_TO_USE}")
        if lr_schedule is None:
            raise InputError(_WHAT_TO_USE)
        if use_sde:
            raise InputError("GraphPolicy does not support use_sde=True")
        if not isinstance(features, Features):
            kind = one_of("features", features or "relative", ("relative", "absolute"))
            features = Features.default(keys) if kind == "relative" else ABSOLUTE
        if "links" in features.parts:
            raise InputError("PPO cannot train an agent that values each link apart; es and td can")
        self.width, self.rounds, self._features = width, rounds, features
        weights = network.initial_weights(self._features, width, rounds, seeded_by_torch())
        self.weights = nn.ParameterDict({name: torch.tensor(w) for name, w in weights.items()})
        identity = network.Normalisation.identity(self._features)
        self.job_table: Tensor = nn.Buffer(torch.tensor(identity.jobs))
        self.node_table: Tensor = nn.Buffer(torch.tensor(identity.nodes))
        self.horizon: Tensor = nn.Buffer(torch.tensor(identity.horizon))
        self.neighbours: Tensor = nn.Buffer(torch.tensor(identity.neighbours))
        self.critic = nn.Sequential(
            nn.Linear(identity.nodes.shape[1] + identity.jobs.shape[1] + 1, _CRITIC_WIDTH),
            nn.SiLU(),
            nn.Linear(_CRITIC_WIDTH, 4),
        )
        if isinstance(action_space, spaces.Box):
            self.log_std = nn.Parameter(
                torch.tensor(real_number("log_std_init", log_std_init, -20, 5))
            )
        if optimizer_kwargs is None:
            optimizer_kwargs = {"eps": 1e-5} if optimizer_class is torch.optim.Adam else {}
        self.optimizer_class, self.optimizer_kwargs = optimizer_class, optimizer_kwargs
        keywords: dict[str, Any] = optimizer_kwargs | {"lr": lr_schedule(1)}
        self.optimizer = optimizer_class(self.parameters(), **keywords)

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """A model that was stored when absolute features were the default does not name them."""
        tables = state_dict.get("job_table", self.job_table)
        if tables.shape == (2, len(ABSOLUTE.of_edges)) and not self._features.are_absolute:
            self._features = ABSOLUTE
            for name, tensor in self.state_dict(keep_vars=True).items():
                tensor.data = tensor.new_empty(state_dict[name].shape)  # the optimiser holds it
        return super().load_state_dict(state_dict, *args, **kwargs)

    def _refuse_algorithm(self) -> NoReturn:
        raise InputError(_WHAT_TO_USE)

    # Each of these is the first thing that some other algorithm asks of its policy.
    actor = q_net = quantile_net = lstm_actor = property(_refuse_algorithm)

    def forward(  # type: ignore[override]
        self, obs: dict[str, Tensor], deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        graph, scores, values = self._evaluate(obs)
        distribution = self._distribution(graph, scores, action_masks)
        if not deterministic:
            actions = distribution.sample()
        elif isinstance(distribution, NextLink):  # a user's masks may be tighter than the env's
            actions = distribution.choice.mode
        else:
            mode = self._action_modes()[0]
            actions = torch.as_tensor(best_action(mode, graph, scores.detach().cpu().numpy()))
        actions = actions.to(self.device)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(  # type: ignore[override]
        self, obs: dict[str, Tensor], actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        graph, scores, values = self._evaluate(obs)
        distribution = self._distribution(graph, scores, action_masks)
        return values, distribution.log_prob(actions), distribution.entropy()

    def predict_values(self, obs: Any) -> Tensor:
        return self._evaluate(obs)[2]

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        return self._distribution(*self._evaluate(obs)[:2], action_masks)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = False,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, Any]:
        with torch.no_grad():
            actions = self(observation, deterministic, action_masks)[0].cpu().numpy()
        return actions.reshape(np.shape(observation["alive"])[:-1] + actions.shape[1:]), state

    def to_agent(self, action_mode: str | None = None) -> Agent:
        """Return the deterministic policy, to save or benchmark.

        Priority and matching modes have the same action space, so say which it was trained in.
        """
        modes = self._action_modes()
        if action_mode is None and len(modes) > 1:
            raise InputError(f"say which mode it was trained in: action_mode={' or '.join(modes)}")
        weights = {name: w.detach().cpu().numpy().copy() for name, w in self.weights.items()}
        jobs, nodes, horizon, neighbours = (each.cpu().numpy().copy() for each in self.buffers())
        normalisation = network.Normalisation(jobs, nodes, horizon, neighbours, self._features)
        mode = one_of("action_mode", action_mode or modes[0], modes)
        return Agent(weights, normalisation, mode)

    def _predict(
        self, observation: Any, deterministic: bool = False, action_masks: Any = None
    ) -> Tensor:
        return self(observation, deterministic, action_masks)[0]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {
            "observation_space": self.observation_space,
            "action_space": self.action_space,
            "lr_schedule": self._dummy_schedule,
            "width": self.width,
            "rounds": self.rounds,
            "features": self._features.parts[0],
            "optimizer_class": self.optimizer_class,
            "optimizer_kwargs": self.optimizer_kwargs,
        }

    def _action_modes(self) -> tuple[str, ...]:
        if isinstance(self.action_space, spaces.Box):
            return "priority", "matching"
        return ("sequential",) if isinstance(self.action_space, spaces.Discrete) else ("links",)

    def _distribution(self, graph: Graph, scores: Tensor, masks: Any) -> Any:
        if isinstance(self.action_space, spaces.Box):
            return LogNormalValues(graph, scores, self.log_std)
        if isinstance(self.action_space, spaces.Discrete):
            masks = None if masks is None else torch.as_tensor(masks, device=self.device).bool()
            return NextLink(graph, scores, masks)
        return BinomialLinks(graph, scores)

    def _evaluate(self, observation: Any) -> tuple[Graph, Tensor, Tensor]:
        """Return the graph, each edge's score (as in `network`), and each env's value."""
        arrays = as_arrays(observation)
        graph = self._features.graph(
            arrays,
            action_mode="matching" if isinstance(self.action_space, spaces.Box) else "links",
            horizon=float(self.horizon),
            neighbours=float(self.neighbours),
        )
        seen = graph_tensors(graph, self.job_table, self.node_table)
        scores = with_base(graph, corrections(seen, dict(self.weights), self.rounds))
        return graph, scores, self._values(arrays, graph, seen)

    def _values(self, arrays: dict[str, np.ndarray], graph: Graph, seen: GraphTensors) -> Tensor:
        """The critic shares no weights: its large gradients would blur the scores' fine detail.

        A queue's cost to come is roughly quadratic in it, so the critic weighs such terms.
        """

        def tensor(values: np.ndarray) -> Tensor:
            return torch.as_tensor(values, device=self.device).float()

        counts, env = np.diff(graph.node_starts), seen.batch
        if self._features.are_absolute:
            elapsed = (tensor(arrays["time"]).view(-1) + 1) / (self.horizon + 1)
            situation = 4 * elapsed.clamp(max=1)[env] - 2
            work, weight = (seen.nodes / self.node_table[1])[:, _BACKLOG].exp().T
            terms = torch.stack([torch.ones_like(work), weight, work, work * work], 1)
        else:  # these features hide the scale of the weights, on which the cost depends
            totals = tensor(np.reshape(arrays["nodes"], (-1, 3))[graph.node])
            situation, jobs = totals[:, NODE_WEIGHT].log1p(), totals[:, NODE_JOBS].sqrt()
            terms = torch.stack([torch.ones_like(jobs), situation, jobs, situation * jobs], 1)
            terms = terms * tensor(counts / np.shape(arrays["degrees"])[-1])[env, None]
        inputs = torch.cat([seen.nodes, mean_at_nodes(seen, seen.jobs), situation[:, None]], 1)
        shares = (self.critic(inputs) * terms).mean(1) * _CRITIC_SCALE
        total = shares.new_zeros(graph.envs).index_add(0, env, shares)
        return (total / tensor(counts).clamp(min=1))[:, None]
