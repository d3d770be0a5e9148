"""Bounds for coflows and for other networks, against exhaustive search."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles.exhaustive import least_cost, least_cost_on
from oracles.network import networks, with_groups
from oracles.reference import instances
from reconf_baselines import certificate, lp_bound, optimum, optimum_bound, speed_up, split_jobs
from reconf_baselines.offline import pricing
from reconf_gym import InputError, Instance, Network, Schedule

QUEUE = Instance.from_jobs([1, 1, 1], [(0, 1, 2, 0), (0, 1, 1, 0), (1, 2, 2, 0)])
COFLOWS = QUEUE.replace(group=[0, 1, 0])


def test_the_two_exhaustive_searches_agree():
    assert least_cost_on(Network(), QUEUE, 1.5) == least_cost(QUEUE, 1.5)


@settings(max_examples=40)
@given(
    with_groups(instances(nodes=3, jobs=3, degree=2, size=5, release=3)),
    networks,
    st.sampled_from([1, 1.5]),
    st.sampled_from(["flow", "completion", "coflow"]),
)
def test_no_bound_exceeds_the_optimum_on_any_network(instance, network, speed, objective):
    least = least_cost_on(network, instance, speed, objective)
    for bound in [optimum_bound] if objective == "coflow" else [optimum_bound, lp_bound]:
        assert 0 < bound(instance, speed, objective=objective, network=network) <= least


def test_the_coflow_bound_is_valid_and_close():
    shares = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        group = np.array([0, 0, 1, 1, 2])
        src, dst = np.array([rng.choice(4, 2, replace=False) for _ in group]).T
        release, weight = rng.integers(0, 2, 3)[group], rng.uniform(1, 8, 3)[group]
        sizes = rng.integers(1, 3, 5)
        instance = Instance([1, 1, 1, 2], src, dst, sizes, release, weight, group=group)
        least = least_cost_on(Network(), instance, objective="coflow")
        shares.append(optimum_bound(instance, objective="coflow") / least)
    assert max(shares) <= 1
    assert np.mean(shares) > 0.95


def test_coflows_that_share_a_node_queue_in_the_bound():
    assert optimum_bound(COFLOWS, objective="coflow") == 1 + 5
    assert optimum_bound(QUEUE, objective="coflow") == optimum_bound(COFLOWS) == 1 + 3 + 5


@pytest.mark.parametrize(
    "network, rounds",
    [(Network(4), 29), (Network(4, circuit_rate=10), 7), (Network(2, False, 10, 1), 5)],
)
def test_the_bound_of_one_job_counts_its_set_up(network, rounds):
    assert optimum_bound(Instance.from_jobs([1, 1], [(0, 1, 25, 3)]), network=network) == rounds


def test_what_cannot_handle_a_network_or_coflows_says_so():
    slow = Schedule.from_links(QUEUE, [], network=Network(packet_rate=1))
    for refused in (
        lambda: optimum(QUEUE, network=slow.network),
        lambda: certificate(slow),
        lambda: speed_up(slow, 2),
    ):
        with pytest.raises(InputError, match=r"only the paper's network.*optimum_bound"):
            refused()
    for solver in optimum, lp_bound:
        with pytest.raises(InputError, match="does not cover coflows; optimum_bound does"):
            solver(COFLOWS, objective="coflow")
    with pytest.raises(InputError, match="network must be a Network"):
        optimum_bound(QUEUE, network=3)


def test_stages_and_groups_are_refused_by_name_and_never_dropped():
    chain = COFLOWS.replace(stage=["a", None, "b"], after={"b": ["a"]}, gap={"b": 2})
    played = Schedule.from_links(chain, [(0, 2, 0, 1), (2, 1, 1, 1), (4, 2, 2, 1)])
    for refused in (
        *(partial(f, chain) for f in (optimum, optimum_bound, lp_bound, split_jobs)),
        partial(optimum_bound, chain, objective="coflow", network=Network(2)),
        partial(certificate, played),
        partial(speed_up, played, 2),
    ):
        with pytest.raises(InputError, match=r"do not cover stages.*replace\(stage=None\)"):
            refused()
    assert optimum_bound(chain.replace(stage=None), objective="coflow") == 6 < played.cost("coflow")
    with pytest.raises(InputError, match=r"split_jobs\(instance.replace\(group=None\)\)"):
        split_jobs(COFLOWS)
    assert split_jobs(COFLOWS.replace(group=None)) == split_jobs(QUEUE)


def test_a_long_queue_gets_a_budget_of_work(monkeypatch):
    ascend, work = pricing.ascend, []

    def counted(*arguments):
        best, done = ascend(*arguments)
        work[-1] += done
        return best, done

    monkeypatch.setattr(pricing, "ascend", counted)
    queue, bounds = Instance.from_jobs([1, 1], [(0, 1, 1, 0)] * 200), []
    for effort in 0.02, 0.02, 1:
        work.append(0)
        bounds.append(optimum_bound(queue, effort=effort))
    assert work[0] == work[1] < work[2] / 10
    assert 200 < bounds[0] == bounds[1] < bounds[2] <= 200 * 201 / 2
