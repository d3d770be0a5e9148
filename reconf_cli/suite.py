"""`reconf-gym suite`."""

import sys
from pathlib import Path

from reconf_cli.options import Flag, Loading, Names
from reconf_cli.streams import stdout_kept_for_results
from reconf_cli.workers import workers


def suite(
    *,
    policy: Names = None,
    loading: Loading | None = None,
    task: Names = None,
    suite_version: int | None = None,
    episodes: int | None = None,
    out: Path | None = None,
    resume: Flag = False,
    scheduler: str | None = None,
    leaderboard: Path | None = None,
) -> int:
    """Score policies on the standard tasks, each against its best tuned rule, on every core.

    Parameters
    ----------
    policy
        As for benchmark.
    task
        Only these tasks, such as general or circuit.
    suite_version
        1 or 2. The newest unless given.
    episodes
        Play at most this many of each task, for a quick look.
    out
        A folder for the chart and tables.
    resume
        Run only what --out lacks. That trusts each policy to be as it was.
    scheduler
        The address of a Dask scheduler to run on instead.
    leaderboard
        A Markdown page to write instead, with every baseline and shipped agent, any --policy,
        Lookahead and the lower bounds.
    """
    import reconf_baselines
    from reconf_baselines.standard.tasks import VERSION
    from reconf_cli.policies import named_policies
    from reconf_gym import InputError

    version = VERSION if suite_version is None else suite_version
    if not policy and not leaderboard:
        raise InputError("give --policy, as in --policy Pressure universal runs/mine")
    with stdout_kept_for_results(), workers(scheduler, out) as executor:
        if leaderboard:
            from reconf_agents.storage import shipped_names
            from reconf_baselines.standard.leaderboard import write_leaderboard

            entrants = named_policies([*shipped_names(), *(policy or ())], loading)
            write_leaderboard(leaderboard, entrants, task, version, episodes, executor, out, resume)
            print(f"wrote {leaderboard}", file=sys.stderr)
            return 0
        policies = named_policies(policy or (), loading)
        scores = reconf_baselines.suite(
            policies,
            task,
            version=version,
            episodes=episodes,
            executor=executor,
            out=out,
            resume=resume,
        )
    print(scores)
    if out:
        print(f"wrote {out / 'suite.md'}", file=sys.stderr)
    return int(not all(map(scores.playable, scores.policies)))
