"""Generators give the load, sizes and pairs that were asked for; windows keep to their side."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from reconf_gym import InputError, Instance
from reconf_gym.workloads import (
    BurstyArrivals,
    CdfSizes,
    Coflows,
    HotspotPairs,
    IncastPairs,
    PermutationPairs,
    PoissonArrivals,
    PowerLawSizes,
    SkewedPairs,
    Traffic,
    UniformPairs,
)

PAIRS = [UniformPairs(), SkewedPairs(1), HotspotPairs(2), PermutationPairs(), IncastPairs(2)]


def draw(**keywords):
    return Traffic(**keywords)(np.random.default_rng(0))


def node_loads(instance, horizon):
    ends = np.concatenate([instance.src, instance.dst])
    work = np.bincount(ends, np.tile(instance.size, 2), len(instance.degrees))
    return work / instance.degrees / horizon


@pytest.mark.parametrize("pairs", PAIRS, ids=lambda pairs: type(pairs).__name__)
@pytest.mark.parametrize(
    "arrivals", [PoissonArrivals(), BurstyArrivals(3)], ids=["poisson", "bursty"]
)
def test_the_realised_load_is_the_one_asked_for(pairs, arrivals):
    horizon = 150_000
    keywords = {"degrees": (1, 2, 4), "sizes": PowerLawSizes(4), "load": 0.7, "horizon": horizon}
    spread = draw(pairs=pairs, arrivals=arrivals, **keywords)
    mean_load = np.average(node_loads(spread, horizon), weights=spread.degrees)
    assert mean_load == pytest.approx(0.7, rel=0.01)
    peaked = draw(pairs=pairs, arrivals=arrivals, load_on="busiest", **keywords)
    assert node_loads(peaked, horizon).max() == pytest.approx(0.7, rel=0.025)
    assert peaked.replace() == peaked  # the generator skips the checks, so run them
    assert peaked.release.max() < horizon


def test_the_datacenters_busiest_rack_is_at_its_load():
    env = gym.make("Reconf/Datacenter-v0", horizon=1_000_000, max_jobs=1)
    env.reset(seed=0)
    instance = env.unwrapped.instance
    assert instance.degrees.tolist() == [2] * 64
    assert node_loads(instance, 1_000_000).max() == pytest.approx(0.9, rel=0.03)


def test_endpoints_follow_degree_with_the_second_redrawn():
    instance = draw(nodes=4, degrees=(1, 2, 4), horizon=100_000)
    degrees = instance.degrees
    counts = Counter(zip(instance.src.tolist(), instance.dst.tolist(), strict=True))
    assert len(set(degrees)) > 1 and len(counts) == 12
    for (u, v), count in counts.items():
        chance = degrees[u] / degrees.sum() * degrees[v] / (degrees.sum() - degrees[u])
        assert count / len(instance) == pytest.approx(chance, rel=0.04)


def test_each_pattern_has_its_shape():
    def sample(pairs):
        return draw(nodes=10, pairs=pairs, horizon=5000)

    permutation, incast = sample(PermutationPairs()), sample(IncastPairs(2))
    assert (
        len({*zip(permutation.src, permutation.dst, strict=True)}) == len({*permutation.dst}) == 10
    )
    assert len({*incast.dst}) == 2 and not {*incast.src} & {*incast.dst}
    hotspot = np.bincount(sample(HotspotPairs(1, 0.6)).src)
    assert hotspot.max() / hotspot.sum() == pytest.approx(0.6, abs=0.02)
    skewed = np.sort(np.bincount(sample(SkewedPairs(1)).src))
    assert skewed[-1] / skewed[-3] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("arrivals, dispersion", [(PoissonArrivals(), 1), (BurstyArrivals(4), 7)])
def test_variance_over_mean_of_arrivals(arrivals, dispersion):
    counts = np.bincount(draw(arrivals=arrivals, horizon=50_000).release)
    assert counts.var() / counts.mean() == pytest.approx(dispersion, rel=0.04)


@pytest.mark.parametrize(
    "name, mean_bytes",
    [("websearch", 1_711_250), ("hadoop", 120_420.8), ("datamining", 12_658_198.6)],
)
@pytest.mark.parametrize("unit", [1_000, 125_000, 1e10])
def test_published_sizes_have_their_means(name, mean_bytes, unit):
    sizes = CdfSizes(name, unit)
    assert sizes.mean_bytes == pytest.approx(mean_bytes, abs=0.06)
    sample = sizes.sample(np.random.default_rng(0), 1_000_000)
    assert abs(sample.mean() - sizes.mean) <= 4 * sample.std() / 1000 + 1e-12


def test_a_cdf_file_with_an_atom(tmp_path):
    (path := tmp_path / "sizes.txt").write_text("1500 0.5\n2500 1\n")
    sizes = CdfSizes(path, unit_bytes=1000)
    assert (sizes.mean_bytes, sizes.mean) == (1750, 2.25)
    assert sizes.sample(np.random.default_rng(0), 100_000).mean() == pytest.approx(2.25, abs=0.01)


def test_power_law_sizes():
    counts = np.bincount(PowerLawSizes(32).sample(np.random.default_rng(0), 400_000))
    assert len(counts) == 33 and counts[0] == 0
    assert counts[1] / counts[4] == pytest.approx(4**1.6, rel=0.03)


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: CdfSizes("websaerch"), "did you mean 'websearch'"),
        (lambda: Traffic(nodes=3, pairs=IncastPairs(3)), "receivers"),
        (lambda: Traffic(pairs=SkewedPairs), "pairs must be an object"),
        (lambda: Traffic(weights=[]), "weights"),
    ],
)
def test_bad_parts_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


RELEASES = [100, 101, 130, 148, 149, 150, 170, 199]
# Each job's size is its release, so that a window shows where it was cut from.
TRACE = Instance.from_jobs([1, 1], [(0, 1, release, release) for release in RELEASES[::-1]])


@pytest.mark.parametrize(
    "split, first, stop", [("train", 100, 150), ("test", 150, 200), (None, 100, 200)]
)
def test_windows_are_uniform_within_their_side(split, first, stop):
    env = gym.make("Reconf/Trace-v0", instance=TRACE, window=5, split=split)
    starts = Counter()
    for seed in range(1500):
        env.reset(seed=seed)
        window = env.unwrapped.instance
        (start,) = {*(window.size - window.release).tolist()}
        assert window.size.tolist() == [r for r in RELEASES[::-1] if start <= r < start + 5]
        starts[start] += 1
    possible = {s for s in range(first, stop - 4) if any(s <= r < s + 5 for r in RELEASES)}
    assert set(starts) == possible
    assert max(starts.values()) < 2 * min(starts.values())


def test_the_two_sides_share_no_job_and_miss_none():
    sizes = []
    for split in "train", "test":
        env = gym.make("Reconf/Trace-v0", instance=TRACE, split=split, train_fraction=0.3)
        env.reset()
        sizes.append(sorted(env.unwrapped.instance.size.tolist()))
    assert sizes == [RELEASES[:2], RELEASES[2:]]


def test_a_coflow_too_wide_for_the_limit_is_refused_before_it_is_made():
    wide = Coflows(nodes=50_000, width_exponent=-20, max_size=1, load=1, horizon=399)
    with pytest.raises(InputError, match="these coflows have"):
        for seed in range(2000):  # one episode in a hundred has a coflow, of two billion jobs
            assert not len(wide(np.random.default_rng(seed)))
