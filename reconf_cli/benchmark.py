"""`reconf-gym benchmark`."""

import sys
from pathlib import Path

from reconf_cli.options import Flag, Loading, Names, Problem
from reconf_cli.streams import stdout_kept_for_results


def benchmark(
    *,
    problem: Problem | None = None,
    policy: Names = None,
    loading: Loading | None = None,
    episodes: int | None = None,
    seed: int = 0,
    reference: str = "HDF",
    bound: Flag = False,
    max_rounds: int | None = None,
    warmup: int | None = None,
    slots: int | None = None,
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
        The default is the baselines that suit the env, and its shipped agent.
    episodes
        Unless given 100, or 10 of endless traffic, or 1 whole trace.
    seed
        Episode i is reset with seed + i.
    reference
        The policy whose cost the others are divided by.
    bound
        Also prove a lower bound on the optimum, and show each cost over it.
    max_rounds
        The round at which an episode is stopped, and counts as unfinished.
    warmup
        With --set horizon=None: the slots before measuring starts. Unless given, as many as it
        takes every policy to settle.
    slots
        With --set horizon=None: the slots that are measured. Unless given, five times that.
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

    problem, interrupted = problem or Problem(), None
    if flows and not out:
        raise InputError("--flows needs --out")
    if out:
        report_output(out, flows)
    with stdout_kept_for_results():
        policies = named_policies(policy or benchmark_policies(problem, warmup, slots), loading)
        try:
            report = reconf_baselines.benchmark(
                policies,
                problem.env_id,
                episodes,
                seed,
                env_kwargs=problem.keywords,
                reference=reference_name(reference, policies),
                bound=bound,
                max_rounds=max_rounds,
                warmup=warmup,
                slots=slots,
                flows=flows,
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
