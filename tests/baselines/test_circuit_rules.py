"""The circuit rules, against plain statements of them."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles import circuit_rules as plain
from oracles.network import Episode, networks, play
from oracles.reference import instances
from reconf_baselines import (
    HDF,
    ISLIP,
    AdaptiveMaxWeight,
    BatchPressure,
    CriticalPath,
    Eclipse,
    Rotor,
    Solstice,
    StickyHDF,
)
from reconf_gym import InputError, Instance, Network, simulate, toolkit

RULES = StickyHDF, AdaptiveMaxWeight, Eclipse, Solstice, ISLIP, Rotor, BatchPressure, CriticalPath
SMALL, SPEEDS = instances(nodes=5, jobs=6, degree=2, size=9), st.sampled_from([1, 2.2])
EVERY_TERM = dict(
    zip(BatchPressure.constants(), (0.6, 0.4, 2, 1.5, 3, 0.3, 0.2, 0.5, 2), strict=True)
)
rules = pytest.mark.parametrize("rule", RULES)
briefly = settings(max_examples=40)


def rounds_played(rule, instance, network, speed):
    """Yield the reference's episode before each round, with the links that the rule gave in it."""
    schedule = simulate(instance, rule, speed, network=network, record=True)
    played, episode = dict(schedule.rounds()), Episode(instance, network, speed)
    while not episode.terminated:
        links = [played.get(episode.round, {}).get(job, 0) for job in episode.rows]
        yield episode, links
        episode.step(links)
    assert schedule.last_round.tolist() == episode.last_round


def assert_best(episode, links, values):
    best = episode.best_worth(*values)
    assert float(episode.worth_of(links, *values)) == pytest.approx(float(best), rel=1e-5)
    if not any(values[1]):
        assert all(own <= most for own, (_, most) in zip(links, episode.halves()[0], strict=True))


@briefly
@given(SMALL, networks, SPEEDS)
def test_sticky_hdf(instance, network, speed):
    for episode, links in rounds_played(StickyHDF(), instance, network, speed):
        assert links == plain.sticky_hdf(episode)


@briefly
@given(SMALL, networks, SPEEDS, st.sampled_from([(0.1, 0.01), (0.83, 0.4)]))
def test_adaptive_max_weight(instance, network, speed, constants):
    rule = AdaptiveMaxWeight(gamma=constants[0], epsilon=constants[1])
    for episode, links in rounds_played(rule, instance, network, speed):
        assert_best(episode, links, plain.adaptive_max_weight(episode, *constants))


@briefly
@given(instances(jobs=7, degree=1, size=9), networks, SPEEDS, st.sampled_from([1, 4]))
def test_eclipse(instance, network, speed, window):
    held_until, last = 0, -1
    for episode, links in rounds_played(Eclipse(window=window), instance, network, speed):
        offered = [most for _, most in episode.halves()[0]]
        if last + 1 == episode.round < held_until and any(offered):
            assert links == offered
        else:
            duration, worth = plain.eclipse_plan(episode, window)
            assert_best(episode, links, (worth, worth))
            held_until = episode.round + episode.setup + duration
        last = episode.round


def pairs_linked(episode, links):
    return {episode.pair[job] for job, count in zip(episode.rows, links, strict=True) if count}


@briefly
@given(instances(nodes=6, jobs=7, degree=1, size=9), networks, SPEEDS, st.sampled_from([1, 4]))
def test_solstice(instance, network, speed, window):
    held_until, last = 0, -1
    for episode, links in rounds_played(Solstice(window=window), instance, network, speed):
        offered = [most for _, most in episode.halves()[0]]
        if last + 1 == episode.round < held_until and any(offered):
            assert links == offered
        else:
            least = plain.solstice_slices(episode)[frozenset(pairs_linked(episode, links))]
            duration = min(-(-least // network.circuit_rate), max(1, window * episode.setup))
            held_until = episode.round + episode.setup + duration
        last = episode.round


def test_solstice_finds_the_permutations_of_a_balanced_demand():
    sizes = {1: 40, 2: 9, 3: 2}
    jobs = [(x, (x + shift) % 4, size, 0) for shift, size in sizes.items() for x in range(4)]
    racks, switch = Instance.from_jobs([1] * 4, jobs).bipartite(), Network(5, all_stop=True)
    played = simulate(racks, Solstice(window=100), network=switch)
    assert played.completion.tolist() == [45] * 4 + [59] * 4 + [66] * 4


@briefly
@given(instances(jobs=12, degree=1, size=4), networks, SPEEDS, st.sampled_from([1, 2, 4]))
def test_islip(instance, network, speed, iterations):
    ports, rule = len(instance.degrees), ISLIP(iterations=iterations)
    pointers = [0] * ports, [0] * ports
    for episode, links in rounds_played(rule, instance.bipartite(), network, speed):
        offered = [most for _, most in episode.halves()[0]]
        requests, kept, played = (
            {(u, v - ports) for u, v in pairs_linked(episode, counts)}
            for counts in ([1] * len(links), offered, links)
        )
        assert played == plain.islip(requests, kept, *pointers, iterations)


@briefly
@given(instances(jobs=7, degree=3, size=4), networks)
def test_islip_leaves_no_usable_link_idle_on_any_network(instance, network):
    for episode, links in rounds_played(ISLIP(iterations=8), instance, network, 1):
        wishes = [*enumerate(links), *((row, np.inf) for row in range(len(links)))]
        assert links == episode.grant(wishes)


@briefly
@given(instances(jobs=5, degree=4, size=4), st.booleans(), networks, SPEEDS, st.floats(0, 2))
def test_rotor(instance, duplex, network, speed, hold):
    instance, seen = instance.bipartite() if duplex else instance, set()
    for episode, links in rounds_played(Rotor(hold=hold), instance, network, speed):
        seen |= {(instance.src[job], instance.dst[job]) for job in episode.rows}
        assert links == plain.rotor(episode, hold, plain.cycle_for(len(instance.degrees), seen))


@pytest.mark.parametrize("rule", [Rotor, Solstice, Eclipse, ISLIP])
def test_no_time_goes_to_pairs_that_duplex_racks_cannot_have(rule):
    jobs = [(u, v, 20, 0) for u, v in itertools.permutations(range(8), 2)]
    racks = Instance.from_jobs([1] * 8, jobs).bipartite()
    assert 140 <= simulate(racks, rule()).completion.max() <= (147 if rule is ISLIP else 140)


@pytest.mark.parametrize("nodes", range(2, 10))
def test_the_rotors_cycle_joins_every_pair_once(nodes):
    matchings = plain.round_robin(nodes)
    assert sorted(itertools.chain(*matchings)) == list(itertools.combinations(range(nodes), 2))
    assert all(len(set(np.ravel(each))) == nodes // 2 * 2 == 2 * len(each) for each in matchings)


@briefly
@given(SMALL, networks, SPEEDS, st.sampled_from([{}, EVERY_TERM]))
def test_batch_pressure(instance, network, speed, given):
    rule = BatchPressure(**given)
    constants = {name: getattr(rule, name) for name in rule.constants()}
    for episode, links in rounds_played(rule, instance, network, speed):
        assert_best(episode, links, plain.batch_pressure(episode, **constants))


def test_without_a_delay_sticky_hdf_is_hdf():
    jobs = [(0, 1, 4, 0, 1), (1, 2, 1, 3, 1), (0, 2, 3, 1, 5), (0, 1, 2, 1, 1)]
    instance = Instance.from_jobs([1, 2, 1], jobs)
    assert simulate(instance, StickyHDF()).flow_time == play(instance)[1]


@rules
@settings(max_examples=60)
@given(
    instance=instances(nodes=9, jobs=3, size=2, release=2),
    network=networks,
    speed=st.sampled_from([1, 1.1, 40]),
    scale=st.sampled_from([1e-22, 1, 1e22]),
    shares=st.lists(st.sampled_from([0, 0.5, 1]), min_size=10, max_size=10),
)
def test_a_rule_finishes_within_the_default_limit(rule, instance, network, speed, scale, shares):
    ranges = zip(rule.constants().items(), shares, strict=False)
    constants = {name: each.low + share * (each.high - each.low) for (name, each), share in ranges}
    scaled = instance.replace(weight=instance.weight * scale)
    assert simulate(scaled, rule(**constants), speed, network=network).finished


def stepped_cost(rule, env_id, **keywords):
    env = gym.make(env_id, action_mode=rule.action_mode, strict=True, **keywords)
    (observation, _), state, cost, ended = env.reset(seed=3), None, 0, False
    while not ended:
        action, state = rule.predict(observation, state)
        assert action in env.action_space
        observation, reward, ended, truncated, _ = env.step(action)
        assert not truncated
        cost -= reward
    return cost, env.unwrapped


@rules
@pytest.mark.parametrize("name", ["Circuit", "Hybrid", "General"])
def test_a_rule_costs_the_same_in_each_of_its_modes(rule, name):
    for mode in {"links", "sequential", rule.decoder}:
        cost, env = stepped_cost(rule(action_mode=mode), f"Reconf/{name}-v0", nodes=6, horizon=40)
        compiled = simulate(env.instance, rule(), network=env.schedule.network)
        assert 0 < cost == compiled.flow_time


@pytest.mark.parametrize("name, most", [("Circuit", 0.81), ("Hybrid", 0.855)])
def test_batch_pressure_beats_hdf(name, most):
    scenario = gym.make(f"Reconf/{name}-v0").unwrapped.scenario
    drawn = [scenario.draw(np.random.default_rng(6_300_000 + k)).instance for k in range(200)]
    ours, hdf = (
        sum(schedule.flow_time for schedule, _ in toolkit.play(rule, drawn, scenario.conditions))
        for rule in (BatchPressure(), HDF())
    )
    assert ours <= most * hdf


@pytest.mark.parametrize(
    "rule, keyword",
    [(AdaptiveMaxWeight, "gamma"), (Eclipse, "window"), (Rotor, "hold"), (BatchPressure, "keep")],
)
def test_a_negative_constant_is_refused(rule, keyword):
    with pytest.raises(InputError, match=f"{keyword} must be a number from 0"):
        rule(**{keyword: -1})
