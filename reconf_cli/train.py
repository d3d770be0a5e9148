"""`reconf-gym train`."""

import shlex
import sys
from pathlib import Path
from typing import Any

from reconf_cli.options import Flag, Names, Problem


def train(
    *,
    out: Path,
    problem: Problem | None = None,
    mix: Names = None,
    method: str | None = None,
    action_mode: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    resume: Flag = False,
    envs: int | None = None,
    width: int | None = None,
    rounds: int | None = None,
    learning_rate: float | None = None,
    eval_episodes: int | None = None,
    features: str | None = None,
    start: str | None = None,
    teacher: str | None = None,
    gamma: float | None = None,
    gae_lambda: float | None = None,
    noise: float | None = None,
    rollout: int | None = None,
    batch_size: int | None = None,
    epochs: int | None = None,
    entropy: float | None = None,
    clip_range: float | None = None,
) -> None:
    """Train an agent.

    Parameters
    ----------
    out
        A folder for the agent, its logs, its learning curve and its checkpoint.
    mix
        Kinds of traffic to train on together, each an env id and its keywords in quotes, as in
        --mix Simple-v0 "General-v0 nodes=12 share=2". --set applies to them all.
    method
        ppo (the default), from untrained weights. Or, from a rule: td, which learns the value
        of the next state; or es, evolution strategies. Or gate, which learns how far to trust the
        agent of --start, and leaves its network as it is.
    action_mode
        matching (the default), priority, links or sequential.
    steps
        Env steps in all. Unless given, 2 million for ppo, 10 million for es, and else 3 million.
    seed
        The same seed and settings give the same agent. 0 unless given.
    resume
        Continue the run in --out, with the settings it had. --steps may extend it.
    envs
        Episodes played at once; 256 unless given, or 1,024 for td.
    width
        Units in each of the network's layers; 16 unless given, or 32 for td.
    rounds
        Rounds of message passing; 1 unless given, or 2 for td.
    learning_rate
        The rate at the start, which falls to zero. 0.003 unless given, 0.005 for es, or 0.05 for
        gate.
    eval_episodes
        Validation episodes in each evaluation; 64 unless given.
    features
        absolute, or relative, which carry over to other traffic. Unless given, relative for a mix,
        endless traffic, coflows and any network but the paper's.
    start
        An agent to train further: a shipped name or a folder.
    teacher
        For td, an agent with relative features to copy where jobs are long: a shipped name or a
        folder.
    gamma
        The discount for each round. 0.98 unless given, or 1 for td.
    gae_lambda
        How far a return looks ahead before it trusts the critic. 0.9 unless given, or 0.8 for td.
    noise
        How far to explore: on scores, 0.25 for ppo and 0.2 for td; on weights, 0.015 for es; on the
        trust, 0.5 for gate.
    rollout
        Steps of each env between updates: 32 for ppo, about 9 for td. For es and gate, the slots to
        play of each episode: all of them, or 1,000 of endless traffic.
    batch_size
        Steps in each gradient step; 1,024 unless given, or 256 for td.
    epochs
        For ppo, passes over each rollout; 2 unless given.
    entropy
        For ppo in links and sequential modes, the weight of the entropy bonus; 0 unless given.
    clip_range
        For ppo, how far an update may move an action's probability; 0.2 unless given.
    """
    settings = {name: value for name, value in locals().items() if name not in ("out", "problem")}
    import reconf_agents

    if mix is not None:
        settings["mix"] = [_kind(text) for text in mix]
    try:
        reconf_agents.train(
            problem.env_id if problem and (problem.env or problem.trace) else None,
            out,
            env_kwargs=(problem and problem.keywords) or None,
            **settings,
        )
    except KeyboardInterrupt:
        raise KeyboardInterrupt("add --resume to continue from the last checkpoint") from None
    from reconf_agents.training.logs import summary

    print(summary(out))
    print(f"wrote {out}; pass it to benchmark --policy", file=sys.stderr)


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
