"""Which episodes training may see. Seeds below these ranges, and above, are left for benchmarks."""

import numpy as np

TRAINING = range(1_000_000, 5_000_000)
VALIDATION = range(5_000_000, 6_000_000)
REPORTING = range(6_900_000, 7_000_000)  # for a run's last line; the suite's are lower


def training_seed(run_seed: int, iteration: int, count: int = 1) -> int:
    """Return the first of `count` consecutive training seeds for one iteration of a run."""
    rng = np.random.default_rng([run_seed, iteration])
    return int(rng.integers(TRAINING.start, TRAINING.stop - count))
