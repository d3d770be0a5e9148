"""Draws the rules' average cost against load, on endless traffic with a delay, into docs/images.

python benchmarks/stability.py    # about three minutes of one core
"""

from pathlib import Path

from reconf_baselines import sweep
from reconf_baselines.evaluation.charts import sweep_chart
from reconf_baselines.policies import BASELINES
from reconf_gym.plots import save_figure

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "stability-circuit.png"
RULES = "BatchPressure HDF StickyHDF MaxWeight Pressure AdaptiveMaxWeight Eclipse Rotor"

if __name__ == "__main__":
    result = sweep(
        [BASELINES[name]() for name in RULES.split()],
        "Reconf/Circuit-v0",
        "load",
        [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2],
        episodes=3,
        seed=6_450_000,
        env_kwargs={"horizon": None},
        reference="BatchPressure",
        warmup=1500,
        slots=4500,
    )
    save_figure(sweep_chart("load", result, result.lags), IMAGE)
    print(result)
