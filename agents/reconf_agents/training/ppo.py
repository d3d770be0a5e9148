"""SB3's PPO with `GraphPolicy`."""

from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import DictRolloutBuffer
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecNormalize

from reconf_agents.agent import Agent
from reconf_agents.graph_policy import GraphPolicy
from reconf_agents.network import GATE
from reconf_agents.tensors import checked_device
from reconf_agents.training.problem import Problem, watch
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.settings import PPOSettings
from reconf_agents.training.sources import CUSTOM
from reconf_agents.training.trainable import repeatable, restore_state, stored_state
from reconf_agents.vec_env import SB3VecEnv
from reconf_gym import InputError
from reconf_gym.io import as_typed
from reconf_gym.toolkit import Scenario, make_env

_PEERS = 4
_VALUE_WEIGHT = 5
# The noise on scores over its first size, by the share of the run that is done. Under much noise
# learning is quick, but the best policy exaggerates weights: a poor one once the noise is gone.
_NOISE_LEFT = {0.0: 1, 1 / 3: 0.48, 2 / 3: 0.4}
_REWARD_STATISTICS = ("mean", "var", "count")
_MOST_ROWS_IN_A_ROLLOUT = 2**26  # some gigabytes


def _leaders(envs: int) -> np.ndarray:
    return np.arange(envs) // _PEERS * _PEERS


class _PeerBuffer(DictRolloutBuffer):
    """Measures each advantage against those of the env's peers at the same step.

    Peers start a rollout alike and see the same arrivals. The luck of arrivals, which otherwise
    drowns the effect of an action, therefore cancels.
    """

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        for leader in np.unique(_leaders(self.n_envs)):
            peers = self.advantages[:, leader : leader + _PEERS]
            peers -= peers.mean(axis=1, keepdims=True)


class _MaskablePeerBuffer(_PeerBuffer, MaskableDictRolloutBuffer):
    pass


class PPOLearner:
    libraries: tuple[str, ...] = ("torch", "stable-baselines3")

    def __init__(
        self, settings: PPOSettings, problem: Problem, start: Agent, seed: int, device: str
    ) -> None:
        if len(problem.scenarios) > 1:
            raise InputError("method ppo cannot mix speeds or objectives; the default method can")
        self._settings, self._seed, self._mode = settings, seed, start.action_mode
        self.steps, self.budget, (scenario,) = 0, settings.steps, problem.scenarios
        rng, sequential = np.random.default_rng(training_seed(seed, 0)), self._mode == "sequential"
        steps_in_a_round = 1 + sequential * scenario.draw(rng).instance.degrees.sum() / 2
        gamma = settings.gamma ** (1 / steps_in_a_round)
        self._adapter = SB3VecEnv(_vector_env(scenario, self._mode, settings))
        self._envs = VecNormalize(self._adapter, norm_obs=False, gamma=gamma)
        features = start.normalisation.features
        algorithm: Any = MaskablePPO if sequential else PPO
        with repeatable(seed):
            self._model = algorithm(
                GraphPolicy,
                self._envs,
                learning_rate=lambda _: settings.learning_rate * (1 - self.steps / self.budget),
                n_steps=settings.rollout,
                batch_size=min(settings.rollout * settings.envs, settings.batch_size),
                n_epochs=settings.epochs,
                ent_coef=settings.entropy,
                clip_range=settings.clip_range,
                vf_coef=_VALUE_WEIGHT,
                rollout_buffer_class=_MaskablePeerBuffer if sequential else _PeerBuffer,
                gamma=gamma,
                gae_lambda=settings.gae_lambda ** (1 / steps_in_a_round),
                policy_kwargs={"width": start.width, "rounds": start.rounds, "features": features},
                seed=training_seed(seed, 0, settings.envs),
                device=checked_device(device),
            )
        self._model.set_logger(Logger(None, []))
        self._policy: GraphPolicy = self._model.policy
        self._copy_weights(start)
        # Envs that all began together would show each update a single phase of the episode.
        _, episode_steps = watch(scenario, start, settings.envs, rng)
        self._rollouts_to_restart = np.linspace(0, episode_steps / settings.rollout, settings.envs)

    def iterate(self) -> dict[str, float]:
        if self._model._last_obs is not None:
            self._regroup()
        if hasattr(self._policy, "log_std"):
            noises = self._settings.noise * np.array([*_NOISE_LEFT.values()])
            log_std = np.interp(self.steps / self.budget, [*_NOISE_LEFT], np.log(noises))
            self._policy.log_std.requires_grad_(False).fill_(log_std)
        seed = training_seed(self._seed, 1 + self.steps)
        with repeatable(seed):
            np.random.seed(seed)  # noqa: NPY002, as SB3 shuffles with it
            self._model.learn(1, log_interval=None, reset_num_timesteps=False)  # one update
        self.steps += self._settings.rollout * self._settings.envs
        logged = self._model.logger.name_to_value
        metrics = {name.removeprefix("train/"): float(value) for name, value in logged.items()}
        if episodes := self._model.ep_info_buffer:
            metrics["episode_cost"] = -float(np.mean([episode["r"] for episode in episodes]))
        return metrics

    def agent(self) -> Agent:
        return self._policy.to_agent(self._mode)

    def state(self) -> dict[str, np.ndarray]:
        rewards = [getattr(self._envs.ret_rms, name) for name in _REWARD_STATISTICS]
        arrays = stored_state(self._policy, self._policy.optimizer)
        return arrays | {"rewards": np.array(rewards), "steps": np.array([self.steps])}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Episodes in play are not stored, so the envs start new ones."""
        restore_state(self._policy, self._policy.optimizer, state)
        vars(self._envs.ret_rms).update(zip(_REWARD_STATISTICS, state["rewards"], strict=True))
        self.steps = int(state["steps"][0])
        self._envs.seed(training_seed(self._seed, self.steps, self._settings.envs))

    def __getstate__(self) -> dict[str, Any]:
        """`VecNormalize` leaves its envs and their returns out of a pickle."""
        return vars(self) | {"returns": self._envs.returns}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        returns = fields.pop("returns")
        vars(self).update(fields)
        self._envs.set_venv(self._adapter)
        self._envs.returns = returns

    @torch.no_grad()
    def _copy_weights(self, start: Agent) -> None:
        tables = start.normalisation.tables.values()
        for buffer, table in zip(self._policy.buffers(), tables, strict=False):
            buffer.copy_(torch.tensor(table))
        for name in start.weights.keys() - {GATE}:  # a gate would not fit a changing network
            self._policy.weights[name].copy_(torch.tensor(start.weights[name]))

    def _regroup(self) -> None:
        """Make each env a copy of the first of its peers, with the same arrivals to come."""
        self._rollouts_to_restart -= 1
        restarted = np.floor(self._rollouts_to_restart) == 0
        observation = self._adapter._restart(restarted)
        leaders, model = _leaders(self._settings.envs), self._model
        self._adapter._copy_envs(leaders)
        model._last_obs = {key: value[leaders] for key, value in observation.items()}
        model._last_episode_starts = (model._last_episode_starts | restarted)[leaders]
        self._envs.returns = (self._envs.returns * ~restarted)[leaders]


def _vector_env(scenario: Scenario, action_mode: str, settings: PPOSettings) -> Any:
    conditions, workload = scenario.conditions, scenario.workload
    names = "speed", "objective", "max_rounds", "max_jobs"
    keywords = {name: getattr(conditions, name) for name in names}
    keywords |= {} if workload.network else asdict(conditions.network)
    keywords |= {"workload": workload, "threads": 1}  # so that a run takes one core
    envs = make_env(CUSTOM, keywords, action_mode=action_mode, num_envs=settings.envs)
    rows = envs.unwrapped.scenario.conditions.max_jobs
    if (most := _MOST_ROWS_IN_A_ROLLOUT // (rows * settings.rollout)) < settings.envs:
        raise InputError(
            f"this traffic needs {rows:,} rows, too many for a rollout of method ppo; use the "
            "default method" + (f", or {as_typed(envs=most)}" if most > 1 else "")
        )
    return envs
