"""Instances, speeds, schedules and the checker."""

import copy
import dataclasses
import gzip
import pickle
from fractions import Fraction

import numpy as np
import pytest

from playing import TOY
from reconf_baselines import HDF
from reconf_gym import InputError, Instance, Schedule, simulate
from reconf_gym.io import files
from reconf_gym.model import limits
from reconf_gym.model.speed import exact_speed

GOOD = (0, 1, 1, 0, 1.0)


@pytest.mark.parametrize(
    "job, cause",
    [
        ((1, 1, 1, 0, 1), "self-loop"),
        ((0, 1, 0, 0, 1), "size"),
        ((0, 1, 1.5, 0, 1), "size"),
        ((0, 1, 10**30, 0, 1), "size"),
        ((0, 1, -(10**400), 0, 1), "size"),
        ((0, 1, "3", 0, 1), "size"),
        ((0, 1, [1, 2], 0, 1), "size"),
        ((0, 1, 1, -1, 1), "release"),
        ((0, 1, 1, None, 1), "release"),
        ((0, 1, 1, 0, float("nan")), "weight"),
        ((0, 1, 1, 0, float("inf")), "weight"),
        ((0, 1, 1, 0, 0), "weight"),
        ((0, 2, 1, 0, 1), "dst node"),
        ((-1, 1, 1, 0, 1), "src node"),
        ((0, 1, 1), "expected"),
    ],
)
def test_a_bad_job_is_named(job, cause):
    with pytest.raises(InputError, match=f"job 1: .*{cause}"):
        Instance.from_jobs([1, 1], [GOOD, job])


@pytest.mark.parametrize(
    "degrees, message",
    [
        ([1, 0], "node 1: degree"),
        ([1, limits.MAX_DEGREE + 1], "node 1: degree"),
        ([1], "at least 2"),
        (3, "sequence"),
        (range(10**12), "limit"),
    ],
)
def test_bad_degrees_are_named(degrees, message):
    with pytest.raises(InputError, match=message):
        Instance.from_jobs(degrees, [])


def test_sizes_that_only_overflow_together_are_refused():
    with pytest.raises(InputError, match="total size"):
        Instance.from_jobs([1, 1], [(0, 1, 10**12, 0)] * 1001)


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_instance_cannot_change(clone):
    size = np.array([3])
    instance = clone(Instance([1, 1], [0], [1], size, [0]))
    size[0] = 4
    with pytest.raises(ValueError, match="read-only"):
        instance.size[0] = 5
    with pytest.raises(AttributeError):
        instance.size = size
    assert instance.size.tolist() == [3]


def test_bipartite_lets_a_node_send_while_it_receives():
    instance = Instance.from_jobs([1, 1], [(0, 1, 1, 0), (1, 0, 1, 0)], node_names=["a", "b"])
    split = instance.bipartite()
    assert split.node_names == ("a out", "b out", "a in", "b in")
    assert (simulate(instance, HDF()).flow_time, simulate(split, HDF()).flow_time) == (3, 2)


@pytest.mark.parametrize("given", [2.2, "2.2", "11/5", Fraction(11, 5), np.float32(2.2), 2 * 1.1])
def test_speeds_are_the_fraction_they_stand_for(given):
    assert exact_speed(given) == Fraction(11, 5)


@pytest.mark.parametrize("given", [0.5, float("nan"), "1/0", "fast", None, 1e9, "1e999999999"])
def test_bad_speeds_are_refused(given):
    with pytest.raises(InputError, match="speed"):
        exact_speed(given)


TRIANGLE = Instance.from_jobs([1, 2, 2], [(0, 1, 2, 0), (1, 2, 3, 1), (2, 0, 1, 0)])
FEASIBLE = [(0, 2, 0, 1), (1, 3, 1, 1), (2, 1, 2, 1)]


def test_costs_follow_from_links():
    schedule = Schedule.from_links(TRIANGLE, FEASIBLE)
    costs = [schedule.cost(name) for name in ("flow", "fractional", "completion", "makespan")]
    assert costs == [2 + 3 + 3, 1.5 + 2 + 3, 2 + 4 + 3, 4]


@pytest.mark.parametrize(
    "row, run, message",
    [
        (2, (1, 1, 2, 1), "node 0 has more links in round 1"),
        (1, (0, 3, 1, 1), "job 1 is served in round 0, before its release"),
        (1, (1, 4, 1, 1), "job 1 moves 4 units"),
        (1, (1, 2, 1, 1), "job 1 is unfinished"),
        (1, (1, 3, 3, 1), "row 1 is out of range"),
        (1, (1, 3, 1, 0.5), "integer rows"),
    ],
)
def test_the_checker_finds_each_kind_of_fault(row, run, message):
    with pytest.raises(InputError, match=message):
        Schedule.from_links(TRIANGLE, [*FEASIBLE[:row], run, *FEASIBLE[row + 1 :]]).check()


def test_the_checker_refuses_flattering_times_and_missing_links():
    honest = Schedule.from_links(TRIANGLE, FEASIBLE)
    with pytest.raises(InputError, match="job 0: its stated times"):
        dataclasses.replace(honest, last_round=honest.last_round - 1).check()
    with pytest.raises(InputError, match="record=True"):
        simulate(TRIANGLE, HDF()).check()


@pytest.mark.parametrize("name", ["saved.json", "saved.json.gz"])
@pytest.mark.parametrize("record", [False, True])
def test_instances_and_schedules_survive_saving(tmp_path, name, record):
    instance = TOY.replace(node_names=["NA", "東京", '"', "=1"], weight=[0.1, 1 / 3, 1e-20, 2, 3])
    instance.save(tmp_path / name)
    assert Instance.load(tmp_path / name) == instance
    schedule = simulate(instance, HDF(), 2.2, record=record)
    schedule.save(tmp_path / name)
    loaded = Schedule.load(tmp_path / name)
    assert (loaded.instance, loaded.speed) == (instance, Fraction(11, 5))
    assert loaded.cost("fractional") == schedule.cost("fractional")
    assert np.array_equal(loaded.links, schedule.links)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ('"version": 3', '"version": 99', "upgrade"),
        ("reconf-gym instance", "other", "not a reconf-gym instance"),
        ('"size"', '"length"', "'size' is missing"),
        ("}", "", "not a reconf-gym instance"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, old, new, message):
    TOY.save(path := tmp_path / "toy.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"toy.json: .*{message}"):
        Instance.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    files.write_text(path := tmp_path / "kept.txt", "old")
    with pytest.raises(KeyboardInterrupt), files.written_whole(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


def test_the_limit_is_on_the_unpacked_size(tmp_path):
    (path := tmp_path / "zeros.gz").write_bytes(gzip.compress(bytes(10**6)))
    assert len(files.read_bytes(path, 10**6)) == 10**6
    with pytest.raises(InputError, match="limit"):
        files.read_bytes(path, 10**6 - 1)
