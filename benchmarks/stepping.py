"""Env steps and decisions on General-v0, beside CartPole-v1's steps.

python benchmarks/stepping.py [--against REVISION]
"""

from collections.abc import Callable
from functools import partial

import gymnasium as gym
import numpy as np

from comparing import Figures, compare
from measuring import interleaved
from reconf_agents import load_policy
from reconf_baselines import HDF, Pressure

ENV, ENVS = "Reconf/General-v0", 256
SINGLE_STEPS, VECTOR_STEPS = 10_000, 150


def stepper(env: gym.Env | gym.vector.VectorEnv, count: int) -> Callable[[], None]:
    """Random actions, drawn beforehand; resets are timed too."""
    is_single = isinstance(env, gym.Env)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(997 if is_single else 31)]

    def work() -> None:
        for step in range(count):
            _, _, terminated, truncated, _ = env.step(actions[step % len(actions)])
            if is_single and (terminated or truncated):
                env.reset()

    return work


def steps() -> Figures:
    works = {"CartPole-v1": stepper(gym.make("CartPole-v1"), SINGLE_STEPS)}
    for mode in "priority", "matching":
        works[f"single, {mode}"] = stepper(gym.make(ENV, action_mode=mode), SINGLE_STEPS)
        for threads, label in (1, "1 thread"), (None, "default threads"):
            envs = gym.make_vec(ENV, ENVS, action_mode=mode, threads=threads)
            works[f"{ENVS} envs, {mode}, {label}"] = stepper(envs, VECTOR_STEPS)
        envs = gym.make_vec(ENV, ENVS, action_mode=mode, copy=False)
        works[f"{ENVS} envs, {mode}, copy=False"] = stepper(envs, VECTOR_STEPS)
        for delay in 8, 0:
            env = gym.make("Reconf/Circuit-v0", action_mode=mode, delay=delay)
            works[f"Circuit-v0, {mode}, delay {delay}"] = stepper(env, SINGLE_STEPS)
    return {
        name: 1e6 * seconds / (ENVS * VECTOR_STEPS if "envs" in name else SINGLE_STEPS)
        for name, seconds in interleaved(works, 3).items()
    }


def decisions() -> Figures:
    env, observations = gym.make(ENV), []
    for seed in range(8):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            observations.append(observation)
            observation, _, done, _, _ = env.step(Pressure().predict(observation)[0])
    batch = {key: np.stack([each[key] for each in observations]) for key in observation}
    agent = load_policy("general")

    def one_by_one(predict: Callable) -> None:
        for each in observations:
            predict(each)

    works = {}
    for name, policy in ("HDF", HDF()), ("Pressure", Pressure()), ("general agent", agent):
        works[f"{name}, one observation"] = partial(one_by_one, policy.predict)
        works[f"{name}, batched"] = partial(policy.predict, batch)
    return {name: 1e6 * each / len(observations) for name, each in interleaved(works, 3).items()}


if __name__ == "__main__":
    compare(lambda _: steps() | decisions(), "microseconds a step or decision", turns=2)
