"""What the circuit rules cost: at their defaults, tuned, and as the delay grows.

python benchmarks/circuits.py [--part rules delay] [--episodes 400] [--out docs/images/delay.png]
"""

import argparse
import functools

import gymnasium as gym
import numpy as np
from matplotlib.ticker import LogLocator

from measuring import REPORTING_SEED
from reconf_baselines import (
    HDF,
    ISLIP,
    AdaptiveMaxWeight,
    BatchPressure,
    Eclipse,
    Rotor,
    Solstice,
    StickyHDF,
    tune,
)
from reconf_baselines.evaluation.markup import markdown_table
from reconf_baselines.standard.tasks import TASKS
from reconf_gym.plots import line_style, new_chart, save_figure
from reconf_gym.toolkit import Rule, Scenario, play

RULES = StickyHDF, AdaptiveMaxWeight, Eclipse, Solstice, ISLIP, Rotor, BatchPressure
ENVS = "Circuit-v0", "Hybrid-v0"
DELAYS = 0, 1, 2, 4, 8, 16, 32


def costs(
    rule: Rule, env: str, episodes: int, seed: int = REPORTING_SEED, **keywords: int
) -> np.ndarray:
    scenario = _scenario(env, **keywords)
    scripts = (scenario.draw(np.random.default_rng(seed + k)) for k in range(episodes))
    played = play(rule, scripts, scenario.conditions)
    return np.array([each.schedule.cost(scenario.conditions.objective) for each in played])


@functools.cache
def _scenario(env: str, **keywords: int) -> Scenario:
    return gym.make(f"Reconf/{env}", **keywords).unwrapped.scenario  # type: ignore[attr-defined]


def over(own: np.ndarray, reference: np.ndarray) -> str:
    """The ratio of the means, and half of its 95% interval."""
    ratio = own.sum() / reference.sum()
    error = (own - ratio * reference).std(ddof=1) / reference.mean() / len(own) ** 0.5
    return f"{ratio:.3f} ± {1.96 * error:.3f}"


def compare_rules(episodes: int) -> None:
    rows = [[rule.__name__] for rule in RULES]
    for env in ENVS:
        reference = costs(HDF(), env, episodes)
        for rule, row in zip(RULES, rows, strict=True):
            row += [over(costs(rule(), env, episodes), reference), ""]
            if constants := len(rule.constants()):
                tuned = TASKS[env.removesuffix("-v0").lower()].reference()
                if rule is not BatchPressure:
                    tuned = tune(rule, f"Reconf/{env}", effort=constants / 9, progress=False)
                row[-1] = over(costs(tuned, env, episodes), reference)
                print(env, tuned, flush=True)
    print(markdown_table(["rule", *(x for env in ENVS for x in (env, "tuned"))], rows))


def chart_delays(episodes: int, out: str) -> None:
    figure, panels = new_chart(len(ENVS), width=5)
    for env, axes in zip(ENVS, panels, strict=True):
        for index, rule in enumerate((HDF, *RULES)):
            means = [costs(rule(), env, episodes, delay=delay).mean() for delay in DELAYS]
            axes.plot(means, **line_style(index, rule.__name__, marker="o", markersize=3))
            print(env, rule.__name__, *(f"{mean:,.0f}" for mean in means), flush=True)
        axes.set_xticks(range(len(DELAYS)), map(str, DELAYS))
        axes.set(title=env, xlabel="delay in slots", yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_minor_formatter("")
    panels[0].set_ylabel("mean weighted flow time")
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=["rules", "delay"], default=["rules", "delay"])
    parser.add_argument("--episodes", type=int, default=400, help="the chart plays a quarter")
    parser.add_argument("--out", default="delay.png")
    options = parser.parse_args()
    if "rules" in options.part:
        compare_rules(options.episodes)
    if "delay" in options.part:
        chart_delays(max(1, options.episodes // 4), options.out)


if __name__ == "__main__":
    main()
