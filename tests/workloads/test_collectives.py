"""Training runs have the stages that their kind defines, and cuts of a trace keep them whole."""

import itertools
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from reconf_baselines import HDF
from reconf_gym import InputError, Instance, simulate
from reconf_gym.workloads import Collectives, collective, traffic_of


def iteration(kind, racks):
    """Return an iteration's stages, each a set of pairs."""
    if kind == "ring":
        return [set(zip(racks, racks[1:] + racks[:1], strict=True))]
    if kind == "all-to-all":
        return [{(u, v) for u in racks for v in racks if u != v}]
    path = racks + racks[-2::-1]
    return [{hop} for hop in itertools.pairwise(path)]


def chain(instance, run):
    """Return a run's stages as `(gap, pairs)`, having checked that each waits on the last."""
    nodes, stages = len(instance.degrees) // 2, np.unique(instance.stage[instance.group == run])
    waits = instance.after[np.isin(instance.after, stages).any(axis=1)]
    assert waits.tolist() == np.column_stack([stages[1:], stages[:-1]]).tolist()
    pairs = np.column_stack([instance.src, instance.dst - nodes])
    return [(instance.gap[x], set(map(tuple, pairs[instance.stage == x].tolist()))) for x in stages]


def expected(kind, racks, iterations, gap):
    return [(gap * (n == 0), pairs) for n, pairs in enumerate(iteration(kind, racks))] * iterations


@pytest.mark.parametrize("kind", ["ring", "all-to-all", "pipeline"])
@pytest.mark.parametrize("racks", [2, 3, 40])
def test_one_run(kind, racks):
    run, stages = collective(kind, racks, 7, 3, 5), expected(kind, list(range(racks)), 3, 5)
    assert chain(run, 0) == stages and run.size.tolist() == [7] * sum(len(x) for _, x in stages)


def test_the_envs_runs_are_drawn_as_stated():
    instance = traffic_of("Collective-v0", horizon=20_000)(np.random.default_rng(0))
    assert instance.replace() == instance  # the constructor's checks, which drawing skips
    assert instance.degrees.tolist() == [1] * 32 and set(instance.src) == set(range(16))
    runs, drawn, kinds = instance.group.max() + 1, [], Counter()
    for run in range(runs):
        stages, own = chain(instance, run), instance.group == run
        racks = list(dict.fromkeys(instance.src[own].tolist()))
        gap, iterations = stages[0][0], sum(gap > 0 for gap, _ in stages)
        fits = [
            kind
            for kind in ("ring", "all-to-all", "pipeline")
            if stages == expected(kind, racks, iterations, gap)
        ]
        kinds[fits[0]] += len(racks) > 2  # on two racks, a ring is an all-to-all
        (size,), (weight,) = set(instance.size[own]), set(instance.weight[own])
        drawn.append((len(racks), iterations, gap, size, weight))
    ranges = range(2, 9), range(2, 5), range(4, 17), range(2, 13), (1, 2, 4, 8)
    for column, values in zip(np.transpose(drawn), ranges, strict=True):
        assert set(column) == set(values)
        assert column.mean() == pytest.approx(np.mean(values), rel=0.07)
    assert runs == pytest.approx(0.04 * 20_000, rel=0.1)
    shares = {kind: count / kinds.total() for kind, count in kinds.items()}
    assert shares == pytest.approx({"ring": 0.5, "all-to-all": 0.25, "pipeline": 0.25}, abs=0.05)


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: Collectives(nodes=6), "racks=6 or less, or nodes=8"),
        (lambda: Collectives(horizon=None), "stages cannot be endless"),
        (lambda: Collectives(kinds="all-reduce"), "choose from ring"),
        (lambda: Collectives(nodes=9999, racks=9999), "over the limit"),
        (lambda: collective("all-to-all", 50_000, iterations=10**7), "over the limit"),
    ],
)
def test_what_cannot_be_drawn_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_windows_and_splits_keep_runs_whole():
    jobs = [(0, 1, 1, 0), (1, 2, 2, 9), (0, 1, 3, 6), (1, 2, 4, 30)]
    trace = Instance.from_jobs([1] * 3, jobs, stage=list("abcd"), after={"b": "a", "d": "c"})

    def cuts(instance=trace, **keywords):
        workload = gym.make("Reconf/Trace-v0", instance=instance, **keywords).workload
        drawn = [workload(np.random.default_rng(seed)) for seed in range(9)]
        assert all(each.after.tolist() == [[1, 0]] for each in drawn)
        return {(*each.size, np.ptp(each.release)) for each in drawn}

    assert cuts(split="train") == {(1, 2, 9)} and cuts(split="test") == {(3, 4, 24)}
    assert cuts(window=3) == {(1, 2, 9), (3, 4, 24)}
    for keywords in {"window": 1}, {"split": "test"}:
        with pytest.raises(InputError, match="would break their chains"):
            cuts(collective("ring", 3, iterations=2), **keywords)
    assert cuts(collective("ring", 2, iterations=2), split="train", train_fraction=1) == {
        (1, 1, 1, 1, 0)
    }


def test_a_cut_moves_the_time_that_empty_stages_count_from_slot_0():
    """The second run's last job waits on two empty stages, which end at slot 3 + 10."""
    jobs, after = [(0, 1, 1, 0), (0, 1, 1, 9), (2, 3, 1, 9)], {"f": "e", "c": ["b", "f"]}
    trace = Instance.from_jobs([1] * 4, jobs, stage=list("abc"), after=after, gap={"e": 3, "f": 10})
    cut = gym.make("Reconf/Trace-v0", instance=trace, split="test").workload(None)
    assert simulate(trace, HDF()).completion.tolist() == [1, 10, 14]
    assert simulate(cut, HDF()).completion.tolist() == [10 - 5, 14 - 5]
