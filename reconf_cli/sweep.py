"""`reconf-gym sweep`."""

import sys
from pathlib import Path

from reconf_cli.options import Flag, Loading, Names, Problem, literal
from reconf_cli.streams import stdout_kept_for_results
from reconf_cli.workers import workers


def sweep(
    *,
    over: str,
    values: Names,
    out: Path | None = None,
    resume: Flag = False,
    problem: Problem | None = None,
    policy: Names = None,
    loading: Loading | None = None,
    episodes: int | None = None,
    seed: int = 0,
    reference: str = "HDF",
    max_rounds: int | None = None,
    warmup: int | None = None,
    slots: int | None = None,
    scheduler: str | None = None,
) -> int:
    """Benchmark across loads, nodes or speeds, on every core.

    Parameters
    ----------
    over
        The env keyword to vary, such as load, nodes, speed, delay or slot.
    values
        Its values, as in --values 0.5 0.7 0.9.
    out
        A folder for the chart and tables.
    resume
        Run only what --out lacks. That trusts each policy to be as it was.
    policy
        As for benchmark. The default is HDF, MaxWeight and Pressure, and the best rule for
        any other network, for coflows or for stages.
    episodes
        For each value; 100 unless given.
    seed
        Episode i is reset with seed + i.
    reference
        The policy whose cost the others are divided by.
    max_rounds
        The round at which an episode is stopped, and counts as unfinished.
    warmup
        With --set horizon=None: the slots before measuring starts. Unless given, as many as it
        takes every policy to settle.
    slots
        With --set horizon=None: the slots that are measured. Unless given, five times that.
    scheduler
        The address of a Dask scheduler to run on instead.
    """
    import reconf_baselines
    from reconf_cli.defaults import sweep_policies
    from reconf_cli.policies import named_policies, reference_name

    problem = problem or Problem()
    over, points = over.replace("-", "_"), [literal(value) for value in values or ()]
    with stdout_kept_for_results(), workers(scheduler, out) as executor:
        policies = named_policies(policy or sweep_policies(problem, over, points), loading)
        result = reconf_baselines.sweep(
            policies,
            problem.env_id,
            over,
            points,
            episodes=episodes,
            seed=seed,
            env_kwargs=problem.keywords,
            reference=reference_name(reference, policies),
            max_rounds=max_rounds,
            warmup=warmup,
            slots=slots,
            executor=executor,
            out=out,
            resume=resume,
        )
    print(result)
    if out:
        print(f"wrote {out / 'sweep.md'}", file=sys.stderr)
    return int(any(each.error for report in result.values() for each in report.values()))
