"""The dual-fitting proof, carried out on many random runs of HDF."""

import numpy as np

from reconf_baselines.evaluation.markup import markdown_table
from reconf_baselines.policies import HDF
from reconf_baselines.theory.dual_fitting import certificate, guarantee
from reconf_baselines.theory.family import Family
from reconf_baselines.theory.paper.result import Result, log_ratio_axis
from reconf_gym import simulate
from reconf_gym.plots import COLOURS, new_chart

_SPEEDS = (2.1, 2.25, 2.5, 3, 3.5, 4)
_MOST_JOBS = 60
_COLUMNS = "seed", "jobs", "speed", "fractional_flow_time", "dual", "smallest_slack"


def certificates(quick: bool) -> Result:
    rows = [_certify(seed) for seed in range(12 if quick else 1800)]
    _, _, speed, fractional, dual, slack = np.array(rows).T
    ratio = fractional / dual

    figure, (ratios, slacks) = new_chart(2, width=5.2)
    curve = np.linspace(_SPEEDS[0], _SPEEDS[-1], 100)
    ratios.plot(curve, [guarantee(s) for s in curve], "k--", label="guarantee (2 eps + 4)/eps")
    ratios.plot(speed, ratio, "_", color=COLOURS[0], markersize=12, alpha=0.4, label="one run")
    ratios.set(xlabel="speed 2 + eps", title="What each certificate proves")
    log_ratio_axis(ratios, "fractional flow time / dual")
    ratios.legend(fontsize="small")
    slacks.hist(slack, bins=40, color=COLOURS[0])
    slacks.axvline(0, color="black", linestyle="--", label="infeasible below 0")
    slacks.set(xlabel="smallest slack of a run, in slots", ylabel="runs", title="Feasibility")
    slacks.legend(fontsize="small")

    table = markdown_table(
        ["speed", "largest fractional flow time / dual", "guarantee", "smallest slack"],
        (
            [
                f"{s:g}",
                f"{ratio[speed == s].max():.2f}",
                f"{guarantee(s):.2f}",
                f"{slack[speed == s].min():.3f}",
            ]
            for s in _SPEEDS
        ),
    )
    text = (
        f"HDF ran on {len(rows):,} random instances of 1 to {_MOST_JOBS} jobs, and "
        f"{(slack >= 0).sum():,} of the dual solutions fitted to those runs were feasible. The "
        f"smallest slack in any constraint, over its job's density, was {slack.min():.3f} slots."
        f"\n\n{table}"
    )
    return Result("certificates", "Certificates", text, figure, _COLUMNS, rows)


def _certify(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    jobs, nodes, degree, size = rng.integers([1, 2, 1, 1], [_MOST_JOBS + 1, 9, 4, 9]).tolist()
    instance = Family(jobs, nodes, degree, size).draw(rng)
    if rng.random() < 0.5:  # a burst: at these speeds steady arrivals build no queue
        instance = instance.replace(release=instance.release // 8)
    speed = _SPEEDS[seed % len(_SPEEDS)]
    schedule = simulate(instance, HDF(), speed, record=True)
    proof = certificate(schedule)
    return seed, jobs, speed, schedule.cost("fractional"), proof.dual, float(proof.slack.min())
