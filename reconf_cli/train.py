"""`reconf-gym train`."""

import contextlib
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from reconf_cli.options import Flag, Names, Problem

_TUNING = Parameter(group="For one method or another")
Count = Annotated[int | None, _TUNING]
Number = Annotated[float | None, _TUNING]


def train(
    *,
    out: Path,
    problem: Problem | None = None,
    mix: Names = None,
    steps: int | None = None,
    seed: int | None = None,
    seeds: int | None = None,
    resume: Flag = False,
    start: str | None = None,
    network: str | None = None,
    device: str = "cpu",
    scheduler: str | None = None,
    eval_episodes: int | None = None,
    method: Annotated[str | None, _TUNING] = None,
    action_mode: Annotated[str | None, _TUNING] = None,
    width: Count = None,
    rounds: Count = None,
    envs: Count = None,
    learning_rate: Number = None,
    noise: Number = None,
    rollout: Count = None,
    gamma: Number = None,
    gae_lambda: Number = None,
    batch_size: Count = None,
    epochs: Count = None,
    entropy: Number = None,
    clip_range: Number = None,
) -> None:
    """Train an agent from a rule, and keep the best by validation. Only --out is needed.

    Parameters
    ----------
    out
        A folder for the agent, its logs, its learning curve and its checkpoint.
    mix
        Kinds of traffic to train on together, each an env id and its keywords in quotes, as in
        --mix Coflow-v0 "General-v0 nodes=12 share=2". --set applies to them all. --mix broad is
        the mix of the shipped agent universal: the ids, and 1,400 random kinds.
    steps
        The budget. Unless given, a few CPU-minutes' worth.
    seed
        The same seed and settings give the same agent, on any number of cores. 0 unless given.
    seeds
        Train so many agents, into the folders 0, 1 and so on of --out.
    resume
        Continue the run in --out, with the settings it had. --steps may extend it.
    start
        An agent to train further: a shipped name or a folder.
    network
        Your own torch module's class, as module:Name.
    device
        Where torch trains, such as cuda: for --network, td and ppo.
    scheduler
        The address of a Dask scheduler, to work there instead of on this machine's cores.
    eval_episodes
        Validation episodes. Unless given 16 to 512, by their size.
    method
        es, evolution strategies (the default); td, which follows gradients (the default with
        --network); or ppo, Stable-Baselines3's.
    action_mode
        matching, priority, links or sequential. Unless given, the best for the network.
    width
        Units in each layer of our network.
    rounds
        Its rounds of message passing.
    envs
        Episodes in each update.
    learning_rate
        The rate at the start, which falls to zero.
    noise
        How far to explore: on weights for es, and otherwise on scores.
    rollout
        For es, the slots to play of each episode. Otherwise, each env's steps between updates.
    gamma
        For td and ppo, the discount for each round.
    gae_lambda
        For td and ppo, how far a return looks ahead before it trusts the critic.
    batch_size
        For td and ppo, steps in each gradient step.
    epochs
        For ppo, passes over each rollout.
    entropy
        For ppo in links and sequential modes, the weight of the entropy bonus.
    clip_range
        For ppo, how far an update may move an action's probability.
    """
    settings = {k: v for k, v in locals().items() if k not in ("out", "problem", "scheduler")}
    import reconf_agents
    from reconf_baselines.evaluation.workers import open_executor
    from reconf_cli.policies import imported

    settings["mix"] = mix and ("broad" if list(mix) == ["broad"] else list(map(_kind, mix)))
    settings["network"] = None if network is None else imported(network)
    env = problem.env_id if problem and (problem.env or problem.trace) else None
    try:
        with open_executor(scheduler) if scheduler else contextlib.nullcontext() as executor:
            keywords = problem and problem.keywords
            reconf_agents.train(env, out, env_kwargs=keywords, executor=executor, **settings)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("add --resume to continue from the last checkpoint") from None
    flags = f"--policy {shlex.quote(str(out))}" + (f" --network {network}" if network else "")
    print(f"wrote {out}; benchmark and suite take it as {flags}", file=sys.stderr)


def _kind(text: str) -> dict[str, Any]:
    from reconf_gym import InputError

    try:
        env, *keywords = shlex.split(text)
    except ValueError:
        raise InputError(f"--mix takes an env id and its keywords, not {text!r}") from None
    if "=" in env:
        raise InputError(f'--mix takes an id and its keywords in quotes, as in "General-v0 {env}"')
    kind = Problem(env=env, set=keywords)
    return {"env": kind.env_id, **kind.keywords}
