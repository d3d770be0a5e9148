"""The fast paths for dense order and for coflows, against the same rules played round by round."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import reference
from reconf_baselines import HDF, SEBF, Pressure, RemainingDensity, Sincronia
from reconf_baselines.rules import greedy
from reconf_gym import InputError, Instance
from reconf_gym.replay import choosing, course
from reconf_gym.toolkit import Conditions, play, play_by_groups, play_densest_first

RULES = RemainingDensity(), SEBF(), SEBF(weight=1, work=0.5), Sincronia()


def both_ways(rule, instance, monkeypatch, speed=1):
    conditions = Conditions(speed=speed, objective="coflow", record=True)
    monkeypatch.setattr(greedy, "_FEW_UNITS", 0)
    fast = rule.shortcut(instance, conditions.speed, True, lambda share: None)
    monkeypatch.setattr(type(rule), "shortcut", lambda *_: None)
    stepped = next(play(rule, [instance], conditions)).schedule
    monkeypatch.undo()
    fast.check()
    assert sorted(fast.links.tolist()) == sorted(stepped.links.tolist())
    assert fast.cost("fractional") == stepped.cost("fractional")
    assert fast.last_round.tolist() == stepped.last_round.tolist()


def random_coflows(rng, nodes, groups, jobs, degrees, largest):
    """The jobs of different coflows are mixed in input order, and many share a release."""
    group, src = rng.integers(groups, size=jobs), rng.integers(nodes, size=jobs)
    dst = (src + rng.integers(1, nodes, size=jobs)) % nodes
    release, weight = largest * rng.integers(5, size=groups), rng.choice([0.3, 1, 1, 2], groups)
    size = rng.integers(1, largest + 1, jobs)
    columns = src, dst, size, release[group], weight[group]
    return Instance(rng.choice(degrees, nodes), *columns, group=group)


@settings(max_examples=120)
@given(reference.instances(release=30), st.sampled_from([1, 2.2]))
def test_dense_order_agrees_with_the_reference(instance, speed):
    completion, _ = reference.run(instance, "RemainingDensity", speed)
    assert play_densest_first(instance, speed).completion.tolist() == list(map(float, completion))


@pytest.mark.parametrize("rule", RULES, ids=repr)
@pytest.mark.parametrize(
    "nodes, groups, jobs, degrees, largest",
    [
        (4, 6, 12, [1, 2, 3], 300),
        (6, 9, 60, [1], 2),
        (9, 20, 40, [2, 5], 90),
        (60, 30, 700, [1, 4], 9),
    ],
)
def test_the_links_are_those_of_the_stepped_rule(
    rule, nodes, groups, jobs, degrees, largest, monkeypatch
):
    rng = np.random.default_rng(nodes)
    for trial in range(3000 // (jobs + 100)):
        instance = random_coflows(rng, nodes, groups, jobs, degrees, largest)
        both_ways(rule, instance, monkeypatch, [1, 1.5][trial % 2])


def test_a_job_that_overtakes_another_takes_its_link():
    """At node 0, the first job holds one link and the second the other two, until it is denser."""
    size = 10**11
    instance = Instance.from_jobs([3, 1, 3], [(0, 1, 3 * size, 0), (0, 2, 4 * size + 1, 0)])
    schedule = play_densest_first(instance, record=True)
    schedule.check()
    overtakes = size + 2  # the first round in which the second has less left
    ends = overtakes + -(-(4 * size + 1 - 2 * overtakes) // 3)
    assert schedule.completion[1] == ends


@pytest.mark.parametrize("rule", [HDF(), RemainingDensity(), SEBF(), Pressure()], ids=repr)
def test_a_replay_reports_progress_and_goes_on_where_it_stopped(rule, monkeypatch):
    instance, shares = random_coflows(np.random.default_rng(0), 9, 20, 200, [1, 2], 9), []
    conditions = Conditions(objective="coflow", record=True)
    whole = next(play(rule, [instance], conditions)).schedule
    for module, name in (greedy, "_FEW_UNITS"), (choosing, "_FEW_JOBS"), (choosing, "_LITTLE_WORK"):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(course, "_FIRST_EFFORT", 1)
    monkeypatch.setattr(course, "_TURN_SECONDS", 0)
    pieces = next(play(rule, [instance], conditions, shares.append)).schedule
    assert sorted(pieces.links.tolist()) == sorted(whole.links.tolist())
    assert len(set(shares)) > 10 and shares == sorted(shares) and shares[-1] == 1


@numba.njit
def listed(units, weight, degree, constants):
    return constants.astype(np.int64)


@pytest.mark.parametrize("order", [[], [0], [1, 1], [0, 2], [-1, 0], [0, 1, 0]])
def test_an_order_that_is_not_of_the_alive_coflows_is_refused(order):
    instance = Instance.from_jobs([1, 1], [(0, 1, 2, 0), (0, 1, 2, 0)])
    with pytest.raises(InputError, match="each alive coflow's index once"):
        play_by_groups(instance, listed, constants=order)


def test_an_order_must_be_compiled_and_whole():
    instance = Instance.from_jobs([1, 1], [(0, 1, 2, 0)])
    with pytest.raises(InputError, match="must be compiled"):
        play_by_groups(instance, listed.py_func)
    with pytest.raises(InputError, match="int64 array"):
        play_by_groups(instance, numba.njit(lambda units, weight, degree, constants: weight))
