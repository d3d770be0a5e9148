"""`reconf-gym sweep`."""

import sys
from pathlib import Path

from reconf_cli.options import Flag, Loading, Measuring, Names, Problem, literal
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
    measuring: Measuring | None = None,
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
    scheduler
        The address of a Dask scheduler to run on instead.
    """
    import reconf_baselines
    from reconf_cli.defaults import sweep_policies
    from reconf_cli.policies import named_policies, reference_name

    problem, measuring = problem or Problem(), measuring or Measuring()
    over, points = over.replace("-", "_"), [literal(value) for value in values or ()]
    with stdout_kept_for_results(), workers(scheduler, out) as executor:
        policies = named_policies(policy or sweep_policies(problem, over, points), loading)
        measuring.reference = reference_name(measuring.reference, policies)
        result = reconf_baselines.sweep(
            policies,
            problem.env_id,
            over,
            points,
            env_kwargs=problem.keywords,
            executor=executor,
            out=out,
            resume=resume,
            **vars(measuring),
        )
    print(result)
    if out:
        print(f"wrote {out / 'sweep.md'}", file=sys.stderr)
    return int(any(each.error for report in result.values() for each in report.values()))
