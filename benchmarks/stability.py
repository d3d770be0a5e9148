"""Draws each baseline's average cost against load, on endless traffic, into docs/images.

python benchmarks/stability.py    # under a minute of one core
"""

from pathlib import Path

from reconf_baselines import sweep
from reconf_baselines.evaluation.charts import sweep_chart
from reconf_baselines.policies import BASELINES
from reconf_gym.plots import save_figure

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SEED = 6_450_000
CHARTS = {
    "stability-general.png": (
        ("Reconf/General-v0", {"degrees": 2}, [0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05]),
        "Pressure HDF ReleaseOrder RemainingDensity DensityMatching MaxWeight BatchPressure",
    ),
    "stability-circuit.png": (
        ("Reconf/Circuit-v0", {}, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2]),
        "BatchPressure HDF StickyHDF MaxWeight Pressure AdaptiveMaxWeight Eclipse Rotor",
    ),
}


def main():
    for image, ((env, keywords, loads), listed) in CHARTS.items():
        names = listed.split()
        result = sweep(
            [BASELINES[name]() for name in names],
            env,
            "load",
            loads,
            episodes=3,
            seed=SEED,
            env_kwargs={"horizon": None, **keywords},
            reference=names[0],
            warmup=1500,
            slots=4500,
        )
        save_figure(sweep_chart("load", result, result.lags), IMAGES / image)
        for name in names:
            growing = [load for load, report in result.items() if report[name].growing]
            print(env, name, "still grows at", growing, flush=True)


if __name__ == "__main__":
    main()
