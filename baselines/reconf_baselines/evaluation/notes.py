"""What a reader must know before quoting a report's figures."""

import math
from collections.abc import Iterator
from typing import Any

from reconf_baselines.evaluation import quantities
from reconf_baselines.evaluation.entrants import was_trained_on
from reconf_baselines.evaluation.result import (
    CUT,
    Results,
    are_windows,
    empty_episodes,
    traffic_measure,
)


def report_notes(report: Results) -> list[str]:
    notes = [note for name in report for note in policy_notes(report, name)]
    if missing := report.settings.get("not_played"):
        notes.append(f"the run was interrupted before these had finished: {', '.join(missing)}.")
    return [*notes, *_about_episodes(report), *_about_rounding(report)]


def policy_notes(report: Results, name: str) -> Iterator[str]:
    result, settings = report[name], report.settings
    (runs, episodes), described = result.run_costs.shape, settings["policies"].get(name, ())
    if runs > 1:
        yield f"{name} is {runs} training seeds; its interval covers them too."
    if result.error:
        yield f"{name} failed in {result.error}"
    elif result.growing:
        yield f"the backlog of {name} keeps growing, so it has no average at this load."
    elif result.unfinished:
        yield f"{name} left {result.unfinished} of {episodes} episodes unfinished. {_why(settings)}"
    if result.overflowed:
        yield (
            f"{CUT} marks figures that too few rows cut short: max_jobs hid up to "
            f"{result.hidden_jobs.max():,} jobs from {name}, in {result.overflowed} of {episodes} "
            "episodes. A model of a fixed shape keeps the max_jobs of its training."
        )
    if any(policy.get("flattens_rows") for policy in described):
        yield (
            f"{name} is SB3's stock MultiInputPolicy, which has its own weights for each row. "
            "What it learns of one row does not carry to the next, so it usually stays far behind "
            "HDF. Train reconf_agents.GraphPolicy instead, or MlpPolicy on a small view such as "
            "Reconf/GeneralContinuous-v0."
        )
    if was_trained_on(described, settings.get("trace_part")):
        yield f"{name} was trained on jobs of this benchmark."


def _why(settings: dict[str, Any]) -> str:
    """Say what stops an episode early. An env from a factory may have a limit of its own."""
    given = {*settings, *settings["env_kwargs"]} & {"max_rounds", "max_episode_steps"}
    if given or isinstance(settings["env"], dict):
        return f"If it only needs longer, raise {' or '.join(sorted(given)) or 'max_rounds'}."
    return (
        "In many rounds it moved nothing while jobs waited, as when it gives no links or values "
        "them at 0. If that is on purpose, raise max_rounds."
    )


def _about_episodes(report: Results) -> Iterator[str]:
    name, count = report.settings["reference"], report.settings["episodes"]
    if (empty := empty_episodes(report)) == count:
        yield "there were no jobs, so nothing was compared; raise the load or the horizon."
        return
    if empty:
        yield f"there were no jobs in {empty:,} of the {count:,} episodes."
    if are_windows(report.settings):
        yield (
            "windows of a trace get no interval, since its few busiest stretches make most of the "
            "cost. Without window, the whole trace or split is played, and the ratio is exact."
        )
    elif any(math.isfinite(x.ratio) and math.isnan(x.interval[0]) for x in report.values()):
        yield "where a few episodes make most of a cost, no interval holds, so none is given."
    if over_bound := report[name].bound_ratio:
        share = math.floor(1000 / over_bound) / 1000
        yield f"no schedule, even with hindsight, costs under {share:.3f} of {name}'s."
        if report.settings.get("network", {}).get("delay"):
            yield "that bound is weak, since it leaves out most of the cost of set-ups."


def _about_rounding(report: Results) -> Iterator[str]:
    if inflation := traffic_measure(report, "inflation"):
        slot = traffic_measure(report, "slot")
        yield (
            f"flows average {quantities.size(traffic_measure(report, 'mean_bytes') or 0)}. "
            + "Rounding them up to units"
            + (f", in slots of {quantities.seconds(slot)}," if slot else "")
            + f" inflates the traffic by {quantities.percent(max(inflation - 1, 0))}."
        )
