"""SB3's PPO with `GraphPolicy`, from untrained weights unless the recipe has a start."""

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
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.sampling import FeatureSample, without
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.trainable import restore_state, stored_state, train_only
from reconf_agents.vec_env import SB3VecEnv
from reconf_gym.toolkit import Scenario, make_vector_env

_PEERS = 4
_VALUE_WEIGHT = 5
# The noise on scores over its first size, by the share of the run that is done. Under much noise
# learning is quick, but the best policy exaggerates weights: a poor one once the noise is gone.
_NOISE_LEFT = {0.0: 1, 1 / 3: 0.48, 2 / 3: 0.4}
_REWARD_STATISTICS = ("mean", "var", "count")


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

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None:
        self._recipe, sample = recipe, FeatureSample(recipe, scenario)
        sequential = recipe.action_mode == "sequential"
        steps_in_a_round = 1.0
        if sequential:
            steps_in_a_round += scenario.draw(np.random.default_rng(0)).instance.degrees.sum() / 2
        gamma, smoothing = (
            recipe.tuned(name) ** (1 / steps_in_a_round) for name in ("gamma", "gae_lambda")
        )
        keywords = {**recipe.env_keywords, "action_mode": recipe.action_mode}
        keywords["threads"] = 1  # so that a run takes one core
        envs = SB3VecEnv(make_vector_env(recipe.env, recipe.envs, keywords))
        self._adapter = envs
        self._envs = VecNormalize(envs, norm_obs=False, gamma=gamma)
        rollout = recipe.tuned("rollout")
        algorithm: Any = MaskablePPO if sequential else PPO
        self._model = algorithm(
            GraphPolicy,
            self._envs,
            learning_rate=lambda _: self._learning_rate(),
            n_steps=rollout,
            batch_size=min(rollout * recipe.envs, recipe.tuned("batch_size")),
            n_epochs=recipe.tuned("epochs"),
            ent_coef=recipe.tuned("entropy"),
            clip_range=recipe.tuned("clip_range"),
            vf_coef=_VALUE_WEIGHT,
            rollout_buffer_class=_MaskablePeerBuffer if sequential else _PeerBuffer,
            gamma=gamma,
            gae_lambda=smoothing,
            policy_kwargs={
                "width": recipe.width,
                "rounds": recipe.rounds,
                "features": sample.features.parts[0],
            },
            seed=training_seed(recipe.seed, 0, recipe.envs),
            device="cpu",
        )
        self._model.set_logger(Logger(None, []))
        self._policy: GraphPolicy = self._model.policy
        self._set_first_weights(sample)
        # Envs that all began together would show each update a single phase of the episode.
        episode_steps = sample.rounds * steps_in_a_round
        self._rollouts_to_restart = np.linspace(0, episode_steps / rollout, recipe.envs)

    @property
    def steps(self) -> int:
        return self._model.num_timesteps if hasattr(self, "_model") else 0

    def iterate(self) -> dict[str, float]:
        if self._model._last_obs is not None:
            self._regroup()
        if hasattr(self._policy, "log_std"):
            noises = self._recipe.tuned("noise") * np.array([*_NOISE_LEFT.values()])
            log_std = np.interp(self.steps / self._recipe.steps, [*_NOISE_LEFT], np.log(noises))
            self._policy.log_std.requires_grad_(False).fill_(log_std)
        self._model.learn(1, log_interval=None, reset_num_timesteps=False)  # one rollout and update
        logged = self._model.logger.name_to_value
        metrics = {name.removeprefix("train/"): float(value) for name, value in logged.items()}
        if episodes := self._model.ep_info_buffer:
            metrics["episode_cost"] = -float(np.mean([episode["r"] for episode in episodes]))
        return metrics

    def agent(self) -> Agent:
        return self._policy.to_agent(self._recipe.action_mode)

    def state(self) -> dict[str, np.ndarray]:
        rewards = [getattr(self._envs.ret_rms, name) for name in _REWARD_STATISTICS]
        arrays = stored_state(self._policy, self._policy.optimizer)
        return arrays | {"rewards": np.array(rewards), "steps": np.array([self.steps])}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Episodes in play are not stored, so the envs start new ones."""
        restore_state(self._policy, self._policy.optimizer, state)
        vars(self._envs.ret_rms).update(zip(_REWARD_STATISTICS, state["rewards"], strict=True))
        self._model.num_timesteps = int(state["steps"][0])
        self._model.set_random_seed(training_seed(self._recipe.seed, self.steps, self._recipe.envs))

    @torch.no_grad()
    def _set_first_weights(self, sample: FeatureSample) -> None:
        """The time left is not trained on: PPO's signal for an episode's last slots is too weak,
        and the scores there drift into nonsense."""
        weights, tables = self._policy.weights, sample.actor.normalisation.tables.values()
        for buffer, table in zip(self._policy.buffers(), tables, strict=False):
            buffer.copy_(torch.tensor(table))
        useful = without(sample.actor.useful, sample.features, lambda name: "time left" in name)
        for name, rows in useful.items():
            weights[name][~rows] = 0
            train_only(weights[name], rows)
        for name, matrix in sample.start_weights().items():
            weights[name].copy_(torch.tensor(matrix))

    def _regroup(self) -> None:
        """Make each env a copy of the first of its peers, with the same arrivals to come."""
        self._rollouts_to_restart -= 1
        restarted = np.floor(self._rollouts_to_restart) == 0
        observation = self._adapter._restart(restarted)
        leaders, model = _leaders(self._recipe.envs), self._model
        self._adapter._copy_envs(leaders)
        model._last_obs = {key: value[leaders] for key, value in observation.items()}
        model._last_episode_starts = (model._last_episode_starts | restarted)[leaders]
        self._envs.returns = (self._envs.returns * ~restarted)[leaders]

    def _learning_rate(self) -> float:
        before_this_rollout = max(0, self.steps - self._recipe.tuned("rollout") * self._recipe.envs)
        return self._recipe.learning_rate * (1 - before_this_rollout / self._recipe.steps)
