"""The engine's sort against NumPy's."""

import numpy as np

from reconf_gym.jit.sorting import descending


def test_it_is_stable_at_every_length():
    rng = np.random.default_rng(0)
    for length in [*range(140), 255, 256, 257, 1000]:
        for keys in rng.normal(size=length), rng.choice([-1e300, -0.0, 0.0, 2.5], length):
            assert descending(keys).tolist() == np.argsort(-keys, kind="stable").tolist()
