"""The paper's lemmas and theorems, and the examples on which we depart from it."""

import dataclasses
import math
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import reference
from oracles.exhaustive import least_cost, lower_bound_costs
from reconf_baselines import (
    HDF,
    Pressure,
    RandomOrder,
    ReleaseOrder,
    StretchedHDF,
    certificate,
    lp_bound,
    optimum,
    speed_up,
    split_jobs,
)
from reconf_baselines.offline.lp import unit_lead
from reconf_baselines.offline.problem import Problem
from reconf_baselines.theory.dual_fitting import guarantee
from reconf_baselines.theory.paper.lower_bound import best_online_cost, optimal_cost
from reconf_gym import InputError, Instance, Schedule, lower_bound_instance, simulate

TINY = reference.instances(nodes=4, jobs=5, size=3, release=4)
SPEEDS = st.sampled_from([1, 1.5, 2, 2.2, 3])
FAST = st.sampled_from([2.1, 2.5, 3, 4])
POLICIES = st.sampled_from([HDF(), ReleaseOrder(), StretchedHDF(), RandomOrder()])
some = settings(max_examples=50)


def run(instance, speed=1, policy=None):
    return simulate(instance, policy or HDF(), speed, record=True)


def by_definition(schedule):
    """Alpha, beta and slack from their formulas, in fractions."""
    s, jobs = schedule.speed, reference.job_list(schedule.instance)
    degrees, played = schedule.instance.degrees.tolist(), list(schedule.rounds())
    density = [Fraction(job[4]) / job[2] for job in jobs]
    slots = range(math.ceil(schedule.cost("makespan")) + 2)
    left = [[job[2] for job in jobs]]
    for k in range(math.ceil(s * len(slots))):
        links = dict(played).get(k, {})
        left.append([size - links.get(j, 0) for j, size in enumerate(left[-1])])

    def waiting(x, time):
        return [j for j, job in enumerate(jobs) if x in job[:2] and job[3] <= time]

    def beta_of(x, t):
        return sum(
            (min(t + 1, (k + 1) / s) - max(t, k / s)) * density[j] * left[k][j]
            for k in range(math.floor(s * t), math.ceil(s * (t + 1)))
            for j in waiting(x, t)
        ) / (2 * s)

    beta = [[beta_of(x, t) for t in slots] for x in range(len(degrees))]
    alpha, slack = [], []
    for h, (u, v, _, r, _) in zip(density, jobs, strict=True):
        met = (
            min(h, density[j]) * left[math.ceil(s * r)][j] / degrees[x]
            for x in (u, v)
            for j in waiting(x, r)
        )
        alpha.append(h / 2 + sum(met) / (2 * s))
        room = (
            h * (t - r + 1) + beta[u][t] / degrees[u] + beta[v][t] / degrees[v] - alpha[-1]
            for t in slots[r:]
        )
        slack.append(min(room) / h)
    return (np.array(values, dtype=float) for values in (alpha, beta, slack))


@some
@given(reference.instances(nodes=4, jobs=6, release=12), SPEEDS, POLICIES)
def test_the_dual_of_any_schedule_is_feasible(instance, speed, policy):
    """Lemmas IV.2 and IV.10."""
    schedule = run(instance, speed, policy)
    proof, (alpha, beta, slack) = certificate(schedule), by_definition(schedule)
    np.testing.assert_allclose(proof.alpha, alpha)
    np.testing.assert_allclose(proof.beta, beta[:, proof.slots], atol=1e-12)
    np.testing.assert_allclose(proof.slack, slack, atol=1e-12)
    assert not np.delete(beta, proof.slots, axis=1).any()
    assert slack.min() >= 0
    proof.check()


@some
@given(reference.instances(), SPEEDS, POLICIES)
def test_beta_sums_to_fractional_flow_over_speed(instance, speed, policy):
    """Lemmas IV.4 and IV.12."""
    schedule = run(instance, speed, policy)
    assert certificate(schedule).beta.sum() == pytest.approx(schedule.cost("fractional") / speed)


@some
@given(reference.instances(jobs=25, release=3), FAST | st.just(2))
def test_alpha_covers_half_of_hdfs_fractional_flow(instance, speed):
    """Lemmas IV.3 and IV.11."""
    schedule = run(instance, speed)
    proof, fractional = certificate(schedule), schedule.cost("fractional")
    assert instance.size @ proof.alpha >= fractional / 2
    assert speed == 2 or fractional <= guarantee(speed) * proof.dual


@some
@given(TINY, SPEEDS, POLICIES)
def test_the_dual_is_below_the_lp_and_the_optimum(instance, speed, policy):
    """Lemmas IV.1 and IV.9."""
    lead = instance.weight @ unit_lead(Problem(instance))
    lp = lp_bound(instance)
    assert certificate(run(instance, speed, policy)).dual + lead <= lp + 1e-9
    assert lp <= least_cost(instance)


@some
@given(reference.instances(nodes=4, jobs=7, size=1, release=3), FAST)
def test_hdf_meets_the_guarantee_on_unit_jobs(instance, speed):
    """Theorem IV.5 and Lemma IV.13."""
    eps = speed - 2
    assert guarantee(speed) == pytest.approx((2 * eps + 4) / eps)
    assert run(instance, speed).flow_time <= guarantee(speed) * least_cost(instance)


@some
@given(reference.instances(degree=1, size=1), SPEEDS)
def test_in_the_simple_setting_hdf_is_release_order(instance, speed):
    simple = instance.replace(weight=None)
    hdf, oldest = run(simple, speed), run(simple, speed, ReleaseOrder())
    assert list(hdf.rounds()) == list(oldest.rounds())


@pytest.mark.parametrize("release", [0, 10**12])
def test_the_certificate_of_one_job(release):
    schedule = run(Instance.from_jobs([1, 1], [(0, 1, 1, release)]), 2.5)
    proof = certificate(schedule)
    assert schedule.flow_time == pytest.approx(2 / 5)
    assert proof.alpha.tolist() == pytest.approx([9 / 10])
    assert proof.dual == pytest.approx(37 / 50)
    assert proof.slots.tolist() == [release]


def test_equal_weights_count_in_alpha():
    """The paper's alpha sums over strictly lighter and strictly heavier jobs, and is 0 here."""
    proof = certificate(run(Instance.from_jobs([1, 1], [(0, 1, 1, 0)] * 6), 3))
    assert proof.alpha.tolist() == pytest.approx([1 / 2 + 6 / 3] * 6)


def test_the_check_rejects_an_infeasible_dual():
    proof = certificate(run(lower_bound_instance(16), 2.5))
    for job in 0, 7, 23:
        alpha = proof.alpha.copy()
        alpha[job] += proof.slack[job] - 1e-6  # every density is 1
        dataclasses.replace(proof, alpha=alpha).check()
        alpha[job] += 2e-6
        with pytest.raises(InputError, match=f"job {job} breaks a dual constraint"):
            dataclasses.replace(proof, alpha=alpha).check()
    with pytest.raises(InputError, match="breaks a dual constraint"):
        dataclasses.replace(proof, beta=proof.beta * 0).check()
    for beta in -proof.beta, proof.beta * np.nan:
        with pytest.raises(InputError, match="beta must be finite and at least 0"):
            dataclasses.replace(proof, beta=beta).check()


def test_no_jobs():
    empty = Instance.from_jobs([1, 1], [])
    proof = certificate(run(empty))
    proof.check()
    assert proof.dual == speed_up(run(empty), 2).flow_time == len(split_jobs(empty)) == 0


def test_what_cannot_be_certified_or_reduced_is_refused():
    one, huge = (Instance.from_jobs([1, 1], [(0, 1, size, 0)]) for size in (2, 10**12))
    for call, message in [
        (lambda: certificate(one), "expected a Schedule"),
        (lambda: certificate(simulate(one, HDF())), "record=True"),
        (lambda: certificate(Schedule.from_links(one, [(0, 1, 0, 1)])), "unfinished"),
        (lambda: certificate(run(huge)), "too large for certificate"),
        (lambda: split_jobs(huge), "over the limit"),
        (lambda: speed_up(run(one), 1.5), "factor must be a whole number"),
        (lambda: speed_up(run(one, 600), 2), "speed must be"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@some
@given(reference.instances(), SPEEDS)
def test_splitting_turns_fractional_flow_into_flow(instance, speed):
    """Lemma IV.8, with the next test."""
    units = split_jobs(instance)
    assert units.size.tolist() == [1] * instance.size.sum()
    fractional = reference.run(instance, "HDF", speed)[1]["fractional"]
    assert run(units, speed).flow_time == pytest.approx(float(fractional))


@some
@given(reference.instances(nodes=3, jobs=3, size=2, release=3))
def test_splitting_does_not_raise_the_optimum(instance):
    assert least_cost(split_jobs(instance)) <= least_cost(instance) * (1 + 1e-12)


@some
@given(reference.instances(size=12), SPEEDS, POLICIES, st.integers(2, 4))
def test_speeding_up_pays_for_whole_jobs(instance, speed, policy, factor):
    """Lemma IV.7, for whole factors."""
    slow = run(instance, speed, policy)
    fast = speed_up(slow, factor)
    fast.check()
    assert fast.speed == factor * slow.speed
    played, fractional = dict(slow.rounds()), np.zeros(len(instance))
    for now, links in played.items():
        for job, count in links.items():
            fractional[job] += count * ((now + 1) / speed - instance.release[job])
    assert (fast.job_flow_times <= factor / (factor - 1) * fractional / instance.size).all()
    for now, links in fast.rounds():
        assert all(count <= played[now // factor][job] for job, count in links.items())


def test_speeding_up_adds_overlapping_rows():
    instance = Instance.from_jobs([2, 2], [(0, 1, 5, 0)])
    slow = Schedule.from_links(instance, [(1, 2, 0, 1), (0, 3, 0, 1)])
    assert [links[0] for _, links in speed_up(slow, 2).rounds()] == [1, 1, 2, 1]


def test_more_speed_can_delay_a_job():
    instance = Instance.from_jobs([1] * 4, [(0, 1, 2, 0, 6), (1, 2, 20, 0, 40), (2, 3, 1, 1, 1)])
    assert [run(instance, speed).completion[2] for speed in (1, 2)] == [2, 11.5]


def test_rerunning_hdf_faster_breaks_the_papers_factor():
    """Lemma IV.7 as the paper states it."""

    def costs(tail):
        jobs = [(0, 1, 120, 0, 240), (1, 2, 60, 0, 120), (2, 3, 40, 80, 40)]
        jobs += [((3, 5) if i % 2 else (2, 4)) + (3, 120 + 2 * i, 6) for i in range(tail)]
        instance = Instance.from_jobs([1] * 6, jobs)
        return run(instance).cost("fractional"), run(instance, 1.5).flow_time

    fractional, flow = costs(2000)
    assert (fractional, flow) == pytest.approx((68_380, 220_266.67), abs=0.01)
    longer_fractional, longer_flow = costs(4000)
    assert 1.5 / (1.5 - 1) < flow / fractional < longer_flow / longer_fractional


@some
@given(reference.instances(), SPEEDS)
def test_speed_is_speed_1_with_later_releases(instance, speed):
    exact = Fraction(str(speed))
    rounds = [math.ceil(exact * release) for release in instance.release.tolist()]
    lag = instance.weight @ (np.array(rounds) / speed - instance.release)
    fast, plain = run(instance, speed), run(instance.replace(release=rounds))
    for objective in "flow", "fractional", "completion", "makespan":
        shift = lag if objective in ("flow", "fractional") else 0
        assert fast.cost(objective) == pytest.approx(plain.cost(objective) / speed + shift)


@some
@given(TINY)
def test_completion_time_is_within_a_constant(instance):
    """Theorem IV.15."""
    least = least_cost(instance, objective="completion")
    assert run(instance).cost("completion") <= 3 * least
    stretched = run(instance, policy=StretchedHDF())
    assert stretched.last_round.tolist() == run(instance, 3).last_round.tolist()
    assert stretched.cost("completion") == pytest.approx(3 * run(instance, 3).cost("completion"))


@pytest.mark.parametrize(
    "k, best, hdf_on_t1, online", [(2, 14, 22, 17), (4, 52, 116, 80), (6, 114, 330, 213)]
)
def test_the_lower_bounds_table(k, best, hdf_on_t1, online):
    """Lemma V.2."""
    t1, t2 = (lower_bound_instance(k * k, branch) for branch in ("T1", "T2"))
    for branch in t1, t2:
        solved = optimum(branch)
        assert (solved.schedule.flow_time, solved.proved) == (best, True)
    assert (run(t1).flow_time, run(t2).flow_time) == (hdf_on_t1, best)
    assert best_online_cost(k) == online


@pytest.mark.parametrize("k", range(1, 9))
def test_the_lower_bounds_closed_forms(k):
    """Lemmas V.3 and V.4."""
    on_t1, on_t2, online, against_adversary = lower_bound_costs(k)
    assert on_t1 == on_t2 == optimal_cost(k)
    assert online == best_online_cost(k)
    assert k % 2 or against_adversary >= online
    t1, t2 = (lower_bound_instance(k * k, branch) for branch in ("T1", "T2"))
    assert (run(t1).flow_time, run(t2).flow_time) == (k**3 + on_t1, on_t2)


@pytest.mark.parametrize("policy", [HDF(), Pressure(), RandomOrder()], ids=repr)
def test_no_policy_beats_the_best_online_cost(policy):
    """Theorem V.1."""
    branches = [lower_bound_instance(36, branch) for branch in ("T1", "T2")]
    assert np.mean([run(branch, 1, policy).flow_time for branch in branches]) >= 213

    env = gym.make("Reconf/Adversary-v0", L=36)
    observation, _ = env.reset(seed=0)
    cost, done = 0, False
    while not done:
        observation, reward, done, _, _ = env.step(policy.predict(observation)[0])
        cost -= reward
    assert cost >= 213


def test_the_branches_look_alike_until_the_tail_arrives():
    def opening(branch):
        env = gym.make("Reconf/Trace-v0", instance=lower_bound_instance(16, branch), speed=1.5)
        seen = [env.reset(seed=0)]
        while seen[-1][0]["time"][0] < 4 + 1:
            seen.append(env.step(HDF().predict(seen[-1][0])[0]))
        return seen

    on_t1, on_t2 = opening("T1"), opening("T2")
    np.testing.assert_equal(on_t1[:-1], on_t2[:-1])
    assert (on_t1[-1][0]["endpoints"] != on_t2[-1][0]["endpoints"]).any()


def test_wider_links_are_no_substitute_for_more_rounds():
    instance = lower_bound_instance(32**2, "T1")
    three_units_a_link = instance.replace(size=-(-instance.size // 3))
    promised = guarantee(3) * optimal_cost(32)
    assert run(instance, 3).flow_time < promised < run(three_units_a_link).flow_time


def test_speed_2_disarms_the_lower_bound():
    assert [run(lower_bound_instance(16, b), 2).flow_time for b in ("T1", "T2")] == [26, 26]
