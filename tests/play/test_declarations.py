"""Each replay, and each declaration of our rules, against stepping the engine round by round."""

import sys

import numpy as np
import pytest

from reconf_baselines import HDF, BatchPressure, DensityMatching, Pressure, ReleaseOrder
from reconf_baselines.policies import BASELINES
from reconf_gym import InputError, Instance, Network, simulate
from reconf_gym.replay import choosing
from reconf_gym.toolkit import Conditions, Rule, Script, play

RULES = [
    rule
    for rule in (kind() for kind in BASELINES.values() if issubclass(kind, Rule))
    if rule.compiled
]
NETWORKS = [
    Network(),
    Network(delay=3),
    Network(delay=2, all_stop=True, circuit_rate=3),
    Network(delay=1, circuit_rate=2, packet_rate=2),
    Network(circuit_rate=4),
]


@pytest.fixture(autouse=True)
def replay_small_episodes(monkeypatch):
    monkeypatch.setattr(choosing, "_FEW_JOBS", 0)
    monkeypatch.setattr(choosing, "_LITTLE_WORK", 0)


def random_instance(rng, staged=False):
    """Few pairs hold many jobs, with many ties."""
    nodes, jobs = rng.integers(2, 8), rng.integers(1, 60)
    src = rng.integers(nodes, size=jobs)
    dst = (src + rng.integers(1, nodes, size=jobs)) % nodes
    degrees = rng.choice([[1, 1], [1, 2], [3, 7]][rng.integers(3)], nodes)
    size = rng.integers(1, rng.choice([3, 12, 40]), jobs)
    weights = [[1, 1], [0.5, 3], [0.1, 0.3]][rng.integers(3)]
    if staged:
        stage, waits = rng.integers(20, size=jobs), rng.integers(20, size=(15, 2))
        after = np.sort(waits[waits[:, 0] != waits[:, 1]])
        columns = size, rng.integers(9, size=jobs), rng.choice(weights, jobs)
        return Instance(
            degrees, src, dst, *columns, stage=stage, after=after, gap=rng.integers(3, size=20)
        )
    group = rng.integers(20, size=jobs)
    release, weight = rng.integers(rng.choice([3, 40, 400]), size=20), rng.choice(weights, 20)
    return Instance(degrees, src, dst, size, release[group], weight[group], group=group)


def random_settings(rng):
    return {
        "speed": rng.choice([1, 1, 2.2]),
        "objective": rng.choice(["flow", "coflow"]).item(),
        "network": NETWORKS[rng.integers(len(NETWORKS))],
        "max_rounds": rng.choice([None, None, None, 30]),
        "nodes": rng.choice([None, 9]),
        "count_setups": bool(rng.integers(2)),
        "record": True,
    }


def assert_as_stepped(rule, script, settings, monkeypatch):
    replayed = next(play(rule, [script], Conditions(**settings))).schedule
    with monkeypatch.context() as patch:
        patch.setattr(sys.modules[play.__module__], "replay", lambda *_: None)
        stepped = next(play(rule, [script], Conditions(**settings))).schedule
    assert sorted(replayed.links.tolist()) == sorted(stepped.links.tolist())
    assert replayed.last_round.tolist() == stepped.last_round.tolist()
    assert replayed.unit_rounds.tolist() == stepped.unit_rounds.tolist()
    for name in "built", "stop", "network":
        assert getattr(replayed, name) == getattr(stepped, name)


@pytest.mark.parametrize(
    "rule", [*RULES, Pressure(weight=1.2, remaining=0.1), Pressure(remaining=-1)], ids=repr
)
def test_a_replay_plays_the_links_of_the_engine(rule, monkeypatch):
    rng = np.random.default_rng(0)
    for _ in range(150 if rule.fixed_order or rule.shorter_first else 25):
        assert_as_stepped(rule, random_instance(rng), random_settings(rng), monkeypatch)


@pytest.mark.parametrize("rule", [HDF(), ReleaseOrder()], ids=repr)
def test_a_fixed_order_follows_stages(rule, monkeypatch):
    rng = np.random.default_rng(1)
    for _ in range(150):
        assert_as_stepped(rule, random_instance(rng, True), random_settings(rng), monkeypatch)


@pytest.mark.parametrize("rule", [HDF(), DensityMatching(), BatchPressure()], ids=repr)
def test_an_episode_may_bring_its_own_network(rule, monkeypatch):
    rng = np.random.default_rng(2)
    for network in NETWORKS:
        settings = random_settings(rng) | {"network": NETWORKS[1]}
        assert_as_stepped(rule, Script(random_instance(rng), network), settings, monkeypatch)


class Counting(Rule):
    """It refuses to see many rows, or node totals that count only the rows."""

    shorter_first = True

    @staticmethod
    def score(now):
        if len(now.src) > 2 or now.node_jobs[0] != 6000 - 2 * now.time:
            raise ValueError("wrong rows")
        return -now.remaining


def test_only_the_jobs_that_can_get_a_link_are_shown_but_all_are_counted():
    class Undeclared(Counting):
        shorter_first = False

    queue = Instance([2, 3], [0, 1] * 3000, [1, 0] * 3000, [1] * 6000, [0] * 6000)
    assert simulate(queue, Counting()).flow_time == 3000 * 3001
    with pytest.raises(ValueError, match="wrong rows"):
        simulate(queue, Undeclared())


def test_a_fixed_order_that_reads_what_changes_is_refused():
    class Mistaken(DensityMatching):
        decoder, fixed_order = "priority", True

    with pytest.raises(InputError, match="set fixed_order = False"):
        simulate(Instance.from_jobs([1, 1], [(0, 1, 2, 0)]), Mistaken())


def test_a_long_delay_and_a_long_chain_take_no_stepping():
    jobs, delay = 20_000, 10**6
    after = np.column_stack([np.arange(1, jobs), np.arange(jobs - 1)])
    src, stage = np.arange(jobs) % 2, np.arange(jobs)
    chain = Instance([1] * 3, src, src + 1, [10**9] * jobs, [0] * jobs, stage=stage, after=after)
    schedule = simulate(chain, HDF(), network=Network(delay=delay))
    assert (schedule.completion == (stage + 1) * (10**9 + delay)).all()
    assert schedule.setups == jobs
