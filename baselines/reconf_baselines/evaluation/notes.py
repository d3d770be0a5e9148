"""What a reader must know before quoting a report's figures."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from reconf_baselines.evaluation import quantities
from reconf_baselines.evaluation.comparison import Comparison, empty_episodes, traffic_measure

_FEW_EPISODES = 10
_LOPSIDED = 0.4  # of the cost, in the dearest tenth of the episodes


def report_notes(report: Comparison) -> list[str]:
    notes = [note for name in report for note in policy_notes(report, name)]
    return [f"Note: {note}" for note in (*notes, *_about_episodes(report), *_about_traffic(report))]


def policy_notes(report: Comparison, name: str) -> Iterator[str]:
    result, settings = report[name], report.settings
    runs, episodes = result.run_costs.shape
    if runs > 1:
        yield f"{name} is {runs} training seeds; its interval covers them too."
    if result.error:
        yield f"{name} failed in {result.error}"
    elif result.growing:
        yield (
            f"the backlog of {name} is still growing, so it has no average. Either it is unstable "
            "at this load, or it needs a longer warm-up."
        )
    elif result.unfinished:
        yield f"{name} left {result.unfinished} of {episodes} episodes unfinished. " + _why(
            settings
        )
    if result.overflowed:
        yield (
            f"max_jobs hid up to {result.hidden_jobs.max():,} jobs from {name}, in "
            f"{result.overflowed} of {episodes} episodes. An SB3 model keeps the max_jobs of its "
            "training."
        )
    trained_on = (policy.get("trace_part") for policy in settings["policies"].get(name, ()))
    if any(_overlap(part, settings.get("trace_part")) for part in trained_on):
        yield f"{name} was trained on jobs of this benchmark; train and test on the two splits."


def _why(settings: dict[str, Any]) -> str:
    """Say what stops an episode early. An env from a factory may have a limit of its own."""
    given = {*settings, *settings["env_kwargs"]} & {"max_rounds", "max_episode_steps"}
    if given or isinstance(settings["env"], dict):
        return f"If it only needs longer, raise {' or '.join(sorted(given)) or 'max_rounds'}."
    return (
        "In many rounds it moved nothing while jobs waited, as when it gives no links or values "
        "them at 0. If that is on purpose, raise max_rounds."
    )


def _about_episodes(report: Comparison) -> Iterator[str]:
    name = report.settings["reference"]
    costs = np.sort(report[name].costs)
    if (empty := empty_episodes(report)) == len(costs):
        yield "there were no jobs, so nothing was compared; raise the load or the horizon."
        return
    if empty:
        yield f"there were no jobs in {empty:,} of the {len(costs):,} episodes."
    if 1 < len(costs) < _FEW_EPISODES:
        yield f"intervals from only {len(costs)} episodes are rough."
    elif len(costs) > 1 and 0 < costs.sum() < math.inf:
        share = costs[-(len(costs) // 10) :].sum() / costs.sum()
        if share > _LOPSIDED:
            yield (
                f"a tenth of the episodes make {share:.0%} of {name}'s cost, so the intervals are "
                "likely too narrow; use many more episodes, or a whole trace."
            )
    if over_bound := report[name].bound_ratio:
        share = math.floor(1000 / over_bound) / 1000
        yield f"no schedule, even with hindsight, costs under {share:.3f} of {name}'s."
        if report.settings.get("network", {}).get("delay"):
            yield "that bound is weak, since it leaves out most of the cost of set-ups."


def _about_traffic(report: Comparison) -> Iterator[str]:
    if inflation := traffic_measure(report, "inflation"):
        load, slot = traffic_measure(report, "offered_load"), traffic_measure(report, "slot")
        yield (
            f"flows average {quantities.size(traffic_measure(report, 'mean_bytes') or 0)}"
            + (f", and the offered load is {quantities.percent(load)}" if load else "")
            + ". Rounding them up to units"
            + (f", in slots of {quantities.seconds(slot)}," if slot else "")
            + f" inflates the traffic by {quantities.percent(max(inflation - 1, 0))}."
        )


def _overlap(one: dict[str, Any] | None, other: dict[str, Any] | None) -> bool:
    if not one or not other:
        return False
    name, span = ("flows", "ranks") if "ranks" in one.keys() & other.keys() else ("trace", "slots")
    (start, stop), (other_start, other_stop) = one[span], other[span]
    return one.get(name) == other.get(name) and max(start, other_start) < min(stop, other_stop)
