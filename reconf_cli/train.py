"""`reconf-gym train`."""

import sys
from pathlib import Path

from reconf_cli.options import Flag, Problem


def train(
    *,
    out: Path,
    problem: Problem | None = None,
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
) -> None:
    """Train an agent.

    Parameters
    ----------
    out
        A folder for the agent, its logs, its learning curve and its checkpoint.
    method
        ppo (the default), from untrained weights. Or, from Pressure: td, which learns the value
        of the next state; or es, evolution strategies.
    action_mode
        matching (the default), priority, links or sequential.
    steps
        Env steps in all. Unless given, 2 million for ppo, 3 million for td, 10 million for es.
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
        The rate at the start, which falls to zero. 0.003 unless given, or 0.005 for es.
    eval_episodes
        Validation episodes in each evaluation; 64 unless given.
    """
    import reconf_agents

    try:
        reconf_agents.train(
            problem.env_id if problem and (problem.env or problem.trace) else None,
            out,
            env_kwargs=(problem and problem.keywords) or None,
            method=method,
            action_mode=action_mode,
            steps=steps,
            seed=seed,
            resume=resume,
            envs=envs,
            width=width,
            rounds=rounds,
            learning_rate=learning_rate,
            eval_episodes=eval_episodes,
        )
    except KeyboardInterrupt:
        raise KeyboardInterrupt("add --resume to continue from the last checkpoint") from None
    from reconf_agents.training.logs import summary

    print(summary(out))
    print(f"wrote {out}; pass it to benchmark --policy", file=sys.stderr)
