"""`optimum` and its two solvers against exhaustive search."""

import functools
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from oracles.exhaustive import least_cost
from reconf_baselines import HDF, optimum, optimum_bound
from reconf_baselines.offline import exact
from reconf_baselines.offline.horizon import safe_windows
from reconf_baselines.offline.problem import Problem
from reconf_baselines.policies import BASELINES
from reconf_baselines.theory.family import Family
from reconf_gym import InputError, Instance, simulate

TRIANGLE = [(0, 1, 1, 0), (1, 2, 1, 0), (0, 2, 1, 0)]
WEIGHTS = [(1,), (1, 2, 4, 8), (0.1, 0.2, 0.3, 1.5), (1 / 3, math.pi, math.e, 0.7)]
solvers = pytest.mark.parametrize("solver", exact.SOLVERS)


@functools.cache
def tiny(seed):
    """An instance, a speed and the least flow time."""
    rng = np.random.default_rng(seed)
    jobs, nodes, degree = rng.integers([2, 3, 1], [6, 5, 4]).tolist()
    instance = Family(jobs, nodes, degree, 3, WEIGHTS[seed % 4]).draw(rng)
    speed = (1, 1, 1.5, 2.2, 1)[seed % 5]
    return instance, speed, least_cost(instance, speed)


def assert_solved(result, least, objective="flow"):
    result.schedule.check()
    assert result.proved
    assert result.schedule.cost(objective) == pytest.approx(float(least), rel=1e-12)
    assert least * (1 - 1e-9) <= result.bound <= min(least, result.schedule.cost(objective))


@solvers
def test_optimum_equals_exhaustive_search(solver):
    for instance, speed, least in map(tiny, range(80)):
        assert_solved(optimum(instance, speed=speed, solver=solver), least)


@solvers
def test_each_solver_alone_equals_exhaustive_search(solver):
    """`optimum` settles most tiny instances before it needs a solver."""
    for instance, speed, least in map(tiny, range(80)):
        problem = Problem(instance, speed)
        start = simulate(instance, BASELINES["StretchedHDF"](), speed, record=True)
        windows = safe_windows(problem, 1000, "a test")
        found, bound = exact.solve(problem, windows, start, solver, math.inf)
        assert found.flow_time == pytest.approx(float(least), rel=1e-12)
        assert least * (1 - 1e-9) <= problem.cost_bound(bound) <= least


@solvers
def test_narrowed_windows_keep_the_optimum(solver, monkeypatch):
    """With a poor start the solver has to find the schedule, inside the Lagrangian's windows."""
    monkeypatch.setattr(exact, "STARTING_RULES", [HDF])
    monkeypatch.setattr(exact, "reordered", lambda p, *_: simulate(p.instance, HDF(), p.speed))
    improved = 0
    for instance, speed, least in map(tiny, range(200)):
        assert_solved(optimum(instance, speed=speed, solver=solver), least)
        improved += simulate(instance, HDF(), speed).flow_time > least * 1.001
    assert improved > 20


def test_completion_time_has_the_same_schedule():
    for instance, speed, _ in map(tiny, range(20)):
        result = optimum(instance, speed=speed, objective="completion")
        assert_solved(result, least_cost(instance, speed, "completion"), "completion")


@solvers
@pytest.mark.parametrize("spread", [1e3, 1e6, 1e12, 1e24])
def test_spread_weights_never_make_a_false_claim(solver, spread):
    family = Family(5, 3, 1, 2, (1 / spread, 3 / spread, 1, 2, spread))
    for seed in range(12):
        instance = family.draw(np.random.default_rng(seed))
        result, least = optimum(instance, solver=solver), least_cost(instance)
        assert result.bound <= least
        assert result.schedule.flow_time == pytest.approx(float(least), rel=1e-6)
        assert result.proved or spread > 1e3
        if result.proved:
            weights = [Fraction(repr(weight)) for weight in instance.weight.tolist()]
            cost = np.dot(weights, result.schedule.job_flow_times.astype(int).tolist())
            assert cost - least_cost(instance, number=lambda w: Fraction(repr(w))) < min(weights)


@solvers
@pytest.mark.parametrize("speed", [1, 2.2, 1000])
def test_late_releases_and_idle_gaps(solver, speed):
    releases = 0, 10**12 + 1, 10**14
    jobs = [(u, v, size, release) for release in releases for u, v, size, _ in TRIANGLE]
    instance = Instance.from_jobs([1, 1, 1], jobs)
    assert_solved(optimum(instance, speed=speed, solver=solver), least_cost(instance, speed))


@pytest.mark.parametrize("jobs, cost", [([], 0), ([(0, 1, 10**12, 5, 2)], 10**12)])
def test_nothing_to_decide(jobs, cost):
    assert_solved(optimum(Instance.from_jobs([2, 3], jobs)), cost)


@solvers
@pytest.mark.parametrize("time_limit", [0, 0.4])
def test_out_of_time_it_is_no_worse_than_any_baseline(solver, time_limit):
    instance = Family(100).draw(np.random.default_rng(0))
    result = optimum(instance, time_limit, solver=solver)
    result.schedule.check()
    assert not result.proved
    assert 0 < result.bound < result.schedule.flow_time
    for rule in exact.STARTING_RULES:
        assert result.schedule.flow_time <= simulate(instance, rule()).flow_time


def test_without_ortools_highs_steps_in(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools.sat.python.cp_model", None)
    triangle = Instance.from_jobs([1, 1, 1], TRIANGLE)
    assert optimum_bound(triangle) < 6  # so a solver is needed
    assert_solved(optimum(triangle), 6)
    with pytest.raises(InputError, match="ortools extra"):
        optimum(triangle, solver="cp-sat")


@pytest.mark.parametrize("jobs, size", [(2, 10**12), (2, 10**4), (5000, 1)])
def test_a_large_instance_is_sent_to_the_bound(jobs, size):
    with pytest.raises(InputError, match=r"too large for optimum: .*optimum_bound"):
        optimum(Instance.from_jobs([1, 1], [(0, 1, size, 0)] * jobs))


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"solver": "cpsat"}, "did you mean 'cp-sat'"),
        ({"objective": "makespan"}, "flow and completion, not makespan"),
        ({"objective": "fractional"}, "flow and completion, not fractional"),
        ({"speed": 0.5}, "speed"),
        ({"instance": TRIANGLE}, "must be an Instance"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        optimum(**{"instance": Instance.from_jobs([1, 1, 1], TRIANGLE), **keywords})


def test_importing_loads_no_solver_and_no_plots():
    code = "import sys, reconf_baselines; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "reconf_baselines.offline.exact" in loaded
    assert not {"torch", "matplotlib", "scipy.optimize", "ortools", "reconf_agents"} & set(loaded)
