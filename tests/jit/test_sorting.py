"""The engine's sort against NumPy's."""

import numpy as np

from reconf_gym.jit.sorting import descending


def test_it_is_stable_at_every_length():
    rng = np.random.default_rng(0)
    for length in [*range(140), 255, 256, 257, 1000, 9000]:
        spread = rng.choice([-1, 1], length) * 2.0 ** rng.integers(-1074, 1023, length)
        close = 1 + rng.integers(3, size=length) + 2.0**-50 * rng.geometric(0.05, length)
        tied = rng.choice([-1e300, -0.0, 0.0, 2.5], length)
        for keys in rng.normal(size=length), tied, spread, close:
            assert descending(keys).tolist() == np.argsort(-keys, kind="stable").tolist()
