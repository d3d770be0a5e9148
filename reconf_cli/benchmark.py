"""`reconf-gym benchmark`."""

import sys
from pathlib import Path

from reconf_cli.options import Flag, Loading, Measuring, Names, Problem
from reconf_cli.streams import stdout_kept_for_results


def benchmark(
    *,
    problem: Problem | None = None,
    policy: Names = None,
    loading: Loading | None = None,
    measuring: Measuring | None = None,
    bound: Flag = False,
    flows: Flag = False,
    json: Flag = False,
    out: Path | None = None,
) -> int:
    """Compare policies on the same episodes.

    Parameters
    ----------
    policy
        Baselines, shipped agents, agent folders, SB3 .zip files (with --trust-pickle) or
        module:name; end those two with :priority or :matching if they give scores.
        A rule takes constants, as in Pressure:weight=0.3,work=0.7.
        LABEL=SOURCE names one; repeat a label, or give their folder, for several training seeds.
        The default is the baselines that suit the env, universal, and any agent of its name.
    bound
        Also prove a lower bound on the optimum, and show each cost over it.
    flows
        Also write a row for each policy and job to per-flow.csv in --out.
    json
        Print JSON instead of a table.
    out
        A folder for the report: charts, tables and per-episode data.
    """
    import reconf_baselines
    from reconf_baselines.evaluation.benchmark import Interrupted
    from reconf_baselines.evaluation.report import report_output
    from reconf_cli.defaults import benchmark_policies
    from reconf_cli.policies import named_policies, reference_name
    from reconf_gym import InputError
    from reconf_gym.jit.warming import compiled_ahead

    problem, measuring, interrupted = problem or Problem(), measuring or Measuring(), None
    if flows and not out:
        raise InputError("--flows needs --out")
    if out:
        report_output(out, flows)
    with (
        stdout_kept_for_results(),
        compiled_ahead("reconf_cli.warming", *(policy or ["universal"])),
    ):
        policies = named_policies(policy or benchmark_policies(problem), loading)
        measuring.reference = reference_name(measuring.reference, policies)
        try:
            report = reconf_baselines.benchmark(
                policies,
                problem.env_id,
                env_kwargs=problem.keywords,
                bound=bound,
                flows=flows,
                **vars(measuring),
            )
        except Interrupted as stop:
            report, interrupted = stop.report, stop
    try:
        print(report.to_json().rstrip() if json else report, flush=True)
    finally:  # so that a failure to print loses nothing
        if out:
            report.save(out, charts=not interrupted)
            print(f"wrote {out / 'report.md'}", file=sys.stderr)
    if interrupted:
        raise interrupted
    return int(any(result.error for result in report.values()))
