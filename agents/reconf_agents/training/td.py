"""Policy iteration from a rule, with a learned value of the next state.

The actor learns to prefer, among assignments near its own, those that leave behind what the critic
finds cheapest. Only the actor is kept. It may be any torch module.
"""

import math
from collections.abc import Mapping

import numpy as np
import torch

from reconf_agents.actions import best_action
from reconf_agents.agent import Agent
from reconf_agents.features.graph import VALUE_MODES, Graph
from reconf_agents.features.state import OFFERED
from reconf_agents.network import GATE
from reconf_agents.tensors import MessagePassing, as_arrays, checked_device
from reconf_agents.torch_agent import CheckedScorer, Scorer, TorchAgent
from reconf_agents.training.critic import Critic
from reconf_agents.training.problem import Problem, shown_rows, watch
from reconf_agents.training.seeds import training_seed
from reconf_agents.training.settings import TDSettings
from reconf_agents.training.trainable import Trainable, repeatable, restore_state, stored_state
from reconf_agents.training.twins import Round, Twins
from reconf_gym import InputError

_ROLLOUT_CHANGES = range(-2, 3)  # so that twins part at any slot
_CRITIC_ALONE = 0.05  # the first share of the run
_CANDIDATES = 8
_SHARPNESS = 50  # logits for a candidate whose total value is greater by one average link
_ACTOR_RATE = 0.5  # of the critic's
_TINY, _LEAST_VALUE = 1e-20, 1e-37


class TDLearner:
    """Each of the problem's scenarios has its own twins and critic, and all train one actor."""

    libraries: tuple[str, ...] = ("torch",)

    def __init__(
        self, settings: TDSettings, problem: Problem, start: Agent, seed: int, device: str
    ) -> None:
        self._settings, self._start, self._seed = settings, start, seed
        self.steps, self.budget, self._critic_steps = 0, settings.steps, 0
        mode, place = start.action_mode, checked_device(device)
        if mode not in VALUE_MODES and "links" not in start.normalisation.features.parts:
            raise InputError(f"method td needs matching or priority mode here, not {mode}")
        if isinstance(start, TorchAgent):
            self._actor = Trainable(start.scorer(), place)
        else:  # a gate would not fit a changing network
            network = MessagePassing({name: x for name, x in start.weights.items() if name != GATE})
            self._actor = Trainable(Scorer(network, start.normalisation), place)
        rng = np.random.default_rng(training_seed(seed, 0))
        self._groups: list[tuple[Twins, Critic]] = []
        for scenario, pairs in problem.divide(settings.envs // 2):
            with repeatable(seed):
                watched, length = watch(scenario, start, 2 * pairs, rng)
            critic = Critic(watched, float(scenario.conditions.speed), rng, place)
            self._groups.append((Twins(scenario, mode, pairs, length, critic.graph), critic))
        critics = {f"critic {index}/": x for index, (_, x) in enumerate(self._groups)}
        self._by_prefix = {"actor/": self._actor, **critics}

    def iterate(self) -> dict[str, float]:
        settings, seed = self._settings, training_seed(self._seed, 1 + self.steps)
        rng = np.random.default_rng(seed)
        rate = settings.learning_rate * (1 - self.steps / self.budget)
        rounds = max(2, settings.rollout + int(rng.choice(_ROLLOUT_CHANGES)))
        is_critic_ready = self._critic_steps >= _CRITIC_ALONE * self.budget
        tuning = {name: getattr(settings, name) for name in ("gamma", "gae_lambda", "batch_size")}
        errors: list[float] = []
        batches: list[tuple[Critic, Round, np.ndarray]] = []
        with repeatable(seed):
            agent = self.agent()
            for twins, critic in self._groups:
                played = twins.play(agent, rounds, rng)
                pairs, twin = len(played[0].cost) // 2, int(rng.integers(2))
                self.steps += 2 * pairs * rounds
                self._critic_steps += 2 * pairs * rounds
                errors.append(critic.fit(played, rate, rng, **tuning))
                parts = math.ceil(pairs / (settings.batch_size // 2))
                for each in played[twin::2] if is_critic_ready else ():
                    shuffled = np.array_split(2 * rng.permutation(pairs) + twin, parts)
                    batches += [(critic, each, envs) for envs in shuffled]
            mixed = [batches[int(index)] for index in rng.permutation(len(batches))]
            regrets = [self._improve_actor(*batch, _ACTOR_RATE * rate, rng) for batch in mixed]
        metrics = {"critic_error": errors, "regret": regrets}
        return {name: float(np.mean(values)) for name, values in metrics.items() if values}

    def agent(self) -> Agent:
        scorer, start = self._actor.scorer, self._start
        if isinstance(scorer, CheckedScorer):
            return TorchAgent(scorer, start.normalisation, start.action_mode)
        weights = as_arrays(dict(scorer.network.get_submodule("weights").named_parameters()))
        copies = {name: matrix.copy() for name, matrix in weights.items()}
        return Agent(copies, start.normalisation, start.action_mode)

    def state(self) -> dict[str, np.ndarray]:
        state = {"steps": np.array([self.steps, self._critic_steps])}
        for prefix, part in self._by_prefix.items():
            state |= stored_state(part.scorer, part.optimizer, prefix)
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Episodes in play are not stored, so the envs start new ones."""
        self.steps, self._critic_steps = state["steps"].tolist()
        for prefix, part in self._by_prefix.items():
            restore_state(part.scorer, part.optimizer, state, prefix)

    def _improve_actor(
        self, critic: Critic, played: Round, envs: np.ndarray, rate: float, rng: np.random.Generator
    ) -> float:
        """Lower the expected regret of a soft choice among candidates; return the actor's own."""
        states, mode = played.before.take(envs, arrivals=False), self._start.action_mode
        observation = states.observation()
        graph = self._start.normalisation.graph(observation, mode)
        values, env = self._actor.values(graph), torch.from_numpy(graph.env)
        scores = values.detach().clamp(min=_LEAST_VALUE).log().numpy()
        noise = rng.standard_normal((_CANDIDATES, len(scores)), np.float32)
        noise[0] = 0
        tried = scores + self._settings.noise * noise
        actions = np.stack([best_action(mode, graph, each) for each in tried])
        by_row = np.stack([states.links(action) for action in actions])
        links = _links_by_bid(observation, graph, tried, by_row)

        # The critic sees each distinct choice once, and none of a state where all are alike.
        marks = np.zeros((graph.envs, _CANDIDATES), np.int64)
        np.add.at(marks, graph.env, (links * rng.integers(2**40, size=len(scores))).T)
        repeated = np.tril(marks[:, :, None] == marks[:, None], -1).any(axis=2)
        new = np.flatnonzero(~repeated.T & ~repeated[:, 1:].all(axis=1))
        if not len(new):
            return 0.0
        after = states.take(new % graph.envs, arrivals=False)
        rows = shown_rows(observation).sum(axis=1)[new % graph.envs].max()  # in `after`
        chosen = actions.reshape(repeated.size, -1, by_row.shape[2])[new, :, :rows]
        left, *_ = after.step(chosen.reshape(len(new), -1))
        costs = torch.zeros(repeated.size)
        with torch.no_grad():
            costs[new] = critic.cost_to_come(critic.graph(left))
        unseen = torch.from_numpy(repeated)
        costs = costs.view(_CANDIDATES, -1).T.masked_fill(unseen, math.inf)
        regret = (costs - costs.amin(1, keepdim=True)).masked_fill(unseen, 0)

        given = torch.from_numpy(links.T.astype(np.float32))
        totals = torch.zeros_like(regret).index_add(0, env, given * values[:, None])
        own_links = torch.zeros(graph.envs, 1).index_add(0, env, given[:, :1])
        average_link = (totals[:, :1] + _TINY) / (own_links + _TINY)
        chances = (_SHARPNESS * totals / average_link).masked_fill(unseen, -math.inf).softmax(1)
        scaled = regret / critic.scale(played)[envs, None]
        loss = (chances * scaled).sum(1).mean() / (scaled[~unseen].mean() + _TINY)
        self._actor.descend(loss, rate)
        return float(regret[:, 0].mean()) * critic.unit


def _links_by_bid(
    observation: Mapping[str, np.ndarray], graph: Graph, scores: np.ndarray, by_row: np.ndarray
) -> np.ndarray:
    """Share out each job's links among its bids, for each candidate: (candidates, bids)."""
    if graph.degree is None and "offers" in observation:
        offered = observation["offers"][..., OFFERED]  # a job's first links are on these circuits
        first = np.where(offered, np.minimum(by_row, offered), by_row)
        by_row = np.concatenate([first, np.maximum(by_row - offered, 0)], axis=2)
    links = by_row.reshape(len(scores), -1)[:, graph.entry]
    if graph.by_link:  # a job's dearest bids are filled first
        for each, score in zip(links, scores, strict=True):
            order = np.lexsort((-score, graph.entry))
            room, jobs = graph.room[order], graph.entry[order]
            before = room.cumsum() - room
            each[order] = (each[order] - before + before[jobs.searchsorted(jobs)]).clip(0, room)
    return links
