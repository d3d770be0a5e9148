"""Prints random kinds of traffic for `universal` to train on, one a line, as `--mix` takes them.

python benchmarks/universal_mix.py COUNT SEED
"""

import sys

import numpy as np

# (max_size, size_exponent), and (sizes, unit_bytes). Most jobs are short, since `td` learns those.
POWER_LAWS = [(1, 1)] * 3 + [(3, 0.5), (6, 1), (10, 0.4), (16, 1), (24, 0.2), (32, 1.6), (100, 1.8)]
MEASURED = [("websearch", unit) for unit in (30_000_000, 10_000_000, 4_000_000, 1_000_000, 400_000)]
MEASURED += [("datamining", 30_000_000)]


def drawn_kind(rng):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    keywords = {
        "nodes": one_of(5, 6, 8, 10, 12, 12, 16, 16, 20, 28),
        "degrees": one_of(1, 1, 1, 2, 3, "1,2", "1,2,4", "1,4", "2,6"),
        "weights": one_of(1, 1, 1, "1,2", "1,2,4,8", "1,2,4,8", "1,10", "0.1,1,3,30"),
        "horizon": one_of(80, 120, 200),
    }
    if env := one_of("General-v0", None):
        keywords["max_size"], keywords["size_exponent"] = one_of(*POWER_LAWS)
        keywords["load"] = one_of(0.5, 0.65, 0.8, 0.9, 0.9, 1)
    else:
        keywords["sizes"], keywords["unit_bytes"] = one_of(*MEASURED)
        keywords["skew"], keywords["burst"] = one_of(0, 0, 0.5, 1, 1.5), one_of(1, 1, 2, 4)
        keywords["duplex"] = one_of(*["false"] * 5, "true")
        keywords["load"] = one_of(0.55, 0.7, 0.85, 1, 1.1)
    return " ".join([env or "Datacenter-v0", *(f"{name}={x}" for name, x in keywords.items())])


if __name__ == "__main__":
    count, seed = map(int, sys.argv[1:])
    rng = np.random.default_rng(seed)
    print(*(drawn_kind(rng) for _ in range(count)), sep="\n")
