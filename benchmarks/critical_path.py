"""What the rules cost on Collective-v0, and what building ahead earns.

python benchmarks/critical_path.py [--part rules finishing picture tune] [--out ahead.png]
"""

import argparse
import itertools

import numpy as np

from circuits import costs, over
from reconf_baselines import HDF, ISLIP, SEBF, BatchPressure, CriticalPath, Eclipse, Solstice
from reconf_baselines.evaluation.markup import markdown_table
from reconf_gym import Network, simulate
from reconf_gym.plots import plot_timeline
from reconf_gym.toolkit import Rule
from reconf_gym.workloads import collective

ENV = "Collective-v0"
TRAINING_SEED, VALIDATION_SEED = 1_000_000, 5_000_000
OURS = "CriticalPath"
# The last `search` gained under 1% for each. The default of `parallel`, which does nothing
# here, was chosen on the validation episodes at degree 2.
TUNED: dict[str, Rule] = {
    "BatchPressure, tuned": BatchPressure(
        density=1.02, work=0.23, keep=0.01, wait=1.81, own=0.25, weight=0.02, displaced=0.05
    ),
    "CriticalPath(ahead=0), tuned": CriticalPath(
        ahead=0, weight=2.47, run=0.95, stage=1, own=1.46, critical=1.61, crowd=0.54, keep=1.11
    ),
    OURS: CriticalPath(),
}
_NO_EFFECT = "parallel", "fill"  # at degree 1 and circuit rate 1


def search(rule: Rule, seed: int, steps: int = 40, pairs: int = 50) -> Rule:
    """Evolution strategies: each pair of opposite changes plays one training episode."""
    fixed = (*_NO_EFFECT, *(("ahead", "early") if getattr(rule, "ahead", 1) == 0 else ()))
    free = {name: each for name, each in rule.constants().items() if name not in fixed}
    span = np.array([each.high - each.low for each in free.values()])
    limits = np.transpose([each.allowed for each in free.values()])

    def rule_at(point: np.ndarray) -> Rule:
        values = dict(zip(free, point.clip(*limits).round(2).tolist(), strict=True))
        return type(rule)(**rule.provenance() | values)

    rng, seeds = np.random.default_rng(seed), itertools.count(seed)
    path = [np.array([getattr(rule, name) for name in free])]
    for step in range(steps):
        changes, gains = rng.standard_normal((pairs, len(free))), np.empty(pairs)
        for pair, episode in zip(range(pairs), seeds, strict=False):
            up, down = (rule_at(path[-1] + side * span * changes[pair]) for side in (0.08, -0.08))
            gains[pair] = costs(down, ENV, 1, episode)[0] - costs(up, ENV, 1, episode)[0]
        slope = gains @ changes / np.linalg.norm(gains)
        path.append((path[-1] + 0.035 * (1 - 0.8 * step / steps) * span * slope).clip(*limits))
    return rule_at(np.mean(path[-steps // 3 :], axis=0))


def tune(names: list[str], seed: int) -> None:
    for name in names:
        found = search(TUNED[name], seed)
        new, old = (costs(rule, ENV, 150, VALIDATION_SEED) for rule in (found, TUNED[name]))
        print(f"{found} costs {over(new, old)} of the stored constants", flush=True)


def compare_rules(episodes: int) -> None:
    plain = HDF, SEBF, ISLIP, Solstice, Eclipse, BatchPressure
    rules = {rule.__name__: rule() for rule in plain} | TUNED
    cost = {name: costs(rule, ENV, episodes) for name, rule in rules.items()}
    rows = [[name, over(own, cost["HDF"]), over(cost[OURS], own)] for name, own in cost.items()]
    print(markdown_table(["rule", "cost over HDF's", f"{OURS} over it"], rows))


def count_unfinished(episodes: int) -> None:
    grid = itertools.product(range(1, 5), range(33))
    played = [costs(CriticalPath(), ENV, episodes, degrees=d, delay=delay) for d, delay in grid]
    print(f"{np.isinf(played).sum()} of {np.size(played)} episodes were left unfinished")


def draw(out: str) -> None:
    run, rules = collective("pipeline", 4, size=5, iterations=2, gap=6), (HDF, CriticalPath)
    played = {r.__name__: simulate(run, r(), network=Network(4), record=True) for r in rules}
    plot_timeline(played, out, rows="jobs", objective="coflow")


def main() -> None:
    parts = "rules", "finishing", "picture", "tune"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=parts, default=parts[:2])
    parser.add_argument("--episodes", type=int, default=400)
    parser.add_argument("--seed", type=int, default=TRAINING_SEED, help="where tuning starts")
    parser.add_argument("--out", default="ahead.png")
    options = parser.parse_args()
    if "tune" in options.part:
        tune(list(TUNED), options.seed)
    if "rules" in options.part:
        compare_rules(options.episodes)
    if "finishing" in options.part:
        count_unfinished(max(1, options.episodes // 100))
    if "picture" in options.part:
        draw(options.out)


if __name__ == "__main__":
    main()
