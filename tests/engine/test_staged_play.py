"""Stages and announced jobs in play, against hand-worked cases and the slow reference."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from oracles import network as reference
from oracles.referee import Referee, follow_copies, follow_env, keywords
from oracles.stages import random_runs
from reconf_baselines import HDF
from reconf_gym import InputError, Instance, Network, Policy, simulate, to_graph
from reconf_gym.model.instance import joined, select_jobs
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.toolkit import ACTION_MODES, Conditions, Episodes, Rule, Script

NETWORKS = Network(), Network(2), Network(2, True, 3), Network(1, False, 1, 1), Network(0, False, 2)


class Ahead(Rule):
    """HDF, after which announced jobs take the links that are left, in row order."""

    sees_announced = True

    @staticmethod
    def score(now):
        value = now.weight / now.size
        for row in range(len(value)):
            value[row] = 1e-9 if now.announced[row] else value[row]
        return value


def staged(jobs, **stages):
    rows = [(*job, 0) for job in jobs]
    return Instance.from_jobs([1] * 6, rows, stage=list("abc")[: len(rows)], **stages)


CHAIN = staged([(0, 1, 2), (1, 2, 2), (2, 3, 2)], after={"b": ["a"], "c": ["b"]})
GAP = staged([(0, 1, 2), (1, 2, 1)], after={"b": ["a"]}, gap={"b": 4})
BARRIER = staged(
    [(0, 1, 1), (2, 3, 3), (4, 5, 1)], after={"sync": ["a", "b"], "c": ["sync"]}, gap={"sync": 1}
)


@pytest.mark.parametrize(
    "instance, delay, completions, ahead",
    [
        (CHAIN, 0, [2, 4, 6], [2, 4, 6]),
        (CHAIN, 3, [5, 10, 15], [5, 10, 15]),
        (GAP, 3, [5, 13], [5, 10]),
        (BARRIER, 2, [3, 5, 9], [3, 5, 7]),
    ],
)
def test_hand_worked_cases(instance, delay, completions, ahead):
    network, episode = Network(delay), reference.Episode
    for rule, slow, expected in (
        (HDF(), episode.hdf, completions),
        (Ahead(), episode.hdf_ahead, ahead),
    ):
        schedule = simulate(instance, rule, network=network, record=True)
        schedule.check()
        assert schedule.completion.tolist() == expected
        assert reference.play(instance, slow, network=network)[0].completion == expected


def settings(seed, count):
    rng = np.random.default_rng(seed)
    for turn in range(count):
        rest = (1, 2.2, 1.5)[turn % 3], OBJECTIVES[min(turn % 7, 4)], (12, 3)[turn % 4 == 3]
        while not (instance := random_runs(rng)).has_stages:
            pass
        yield rng, instance, NETWORKS[turn % 5], *rest


@pytest.mark.parametrize("mode", ACTION_MODES)
def test_an_env_does_what_the_reference_does(mode):
    cases = settings(ACTION_MODES.index(mode), 14)
    finished = [follow_env(x, network, mode, rng, *rest) for rng, x, network, *rest in cases]
    assert sum(finished) >= 10


def test_a_vector_env_that_reuses_its_arrays_does_too():
    for rng, instance, network, *rest in settings(4, 5):
        given = keywords(instance, network, "priority", *rest) | {"record": False, "copy": False}
        envs = gym.make_vec("Reconf/Trace-v0", 2, **given)
        for _ in range(2):
            episodes = [reference.Episode(instance, network, *rest) for _ in range(2)]
            follow_copies(envs, envs.reset()[0], [Referee(x, "priority", rng) for x in episodes])


def stepped(instance, rule, network, speed, objective):
    given = keywords(instance, network, rule.action_mode, speed, objective, len(instance))
    env = gym.make("Reconf/Trace-v0", **given)
    observation, ends = env.reset(seed=0)[0], ()
    while not any(ends):
        observation, _, *ends, _ = env.step(rule.predict(observation)[0])
    return env.unwrapped.schedule


def test_every_way_of_playing_gives_the_references_schedule():
    def density(seen):
        return seen["jobs"][:, 2] / np.maximum(seen["jobs"][:, 1], 1)

    modes = itertools.cycle(["links", "priority", "sequential"])
    for (_, instance, network, speed, objective, _), mode in zip(
        settings(5, 12), modes, strict=False
    ):
        for kind, slow in (HDF, reference.Episode.hdf), (Ahead, reference.Episode.hdf_ahead):
            expected = reference.play(instance, slow, network=network, speed=speed)[0].last_round
            ways = [kind(), *[Policy(density, "priority")] * (kind is HDF)]
            schedules = [simulate(instance, way, speed, network=network) for way in ways]
            schedules.append(stepped(instance, kind(action_mode=mode), network, speed, objective))
            assert [each.last_round.tolist() for each in schedules] == [expected] * len(schedules)


def episodes_of(instance, mode="priority", **settings):
    conditions = Conditions(
        nodes=len(instance.degrees), max_degree=2, max_jobs=16, stages=True, **settings
    )
    episodes = Episodes(1, conditions, mode)
    episodes.start(0, instance)
    return episodes


def test_without_announcing_idle_time_is_skipped_and_still_charged():
    for _, instance, network, speed, objective, _ in settings(6, 14):
        settings_ = {"network": network, "speed": speed, "objective": objective}
        episodes, cost = episodes_of(instance, announce=False, **settings_), 0
        observation = episodes.observation()
        while not episodes.ended[0]:
            assert observation["alive"].any() and not observation["announced"].any()
            observation, reward, *_ = episodes.step(observation["alive"])
            cost -= reward[0]
        assert cost == pytest.approx(episodes.schedule(0).cost(objective))


def test_nothing_is_seen_of_a_run_that_has_not_arrived():
    for rng, known, network, speed, objective, _ in settings(7, 7):
        later = random_runs(rng, first_slot=25).replace(degrees=known.degrees)
        settings_ = {"network": network, "speed": speed, "objective": objective}
        pair = [episodes_of(x, **settings_) for x in (known, joined([later, known]))]
        seen = [each.observation() for each in pair]
        while not pair[0].ended[0] and seen[0]["time"] < 25:
            assert data_equivalence(*seen, exact=True)
            plans = [each.fork(1, 0)[0]._batch.plans for each in pair]
            assert np.array_equal(*plans)
            action = rng.random((1, 16))
            seen = [each.step(action)[0] for each in pair]


@pytest.mark.parametrize("mode", ["links", "priority", "sequential"])
def test_a_fork_keeps_every_stage_of_the_runs_that_have_arrived(mode):
    for rng, instance, network, *rest in settings(8, 7):
        env = gym.make("Reconf/Trace-v0", **keywords(instance, network, mode, *rest)).unwrapped
        referee = Referee(episode := reference.Episode(instance, network, *rest), mode, rng)
        env.reset(seed=0)
        for _ in range(rng.integers(8)):
            referee.follow(env.step(referee.choose(env.action_space))[1], None)
        later = (
            instance.arrival * episode.speed.numerator > episode.round * episode.speed.denominator
        )
        for job in np.flatnonzero(later):
            episode.remaining[job], episode.stages.stated[job] = 0, 10**9
        episode.advance_to_a_row()
        episode.limit = reference.Episode(select_jobs(instance, ~later), network, *rest).limit
        follow_copies(*env.fork(2, seed=0), [copy.deepcopy(referee) for _ in range(2)])


def test_a_fork_takes_new_runs_from_its_script():
    class Drawn(Script):
        def _redrawn(self, rng, slot):
            return Script(GAP.replace(release=[slot + 20] * 2))

    episodes = episodes_of(CHAIN, record=True)
    episodes.start(0, Drawn(CHAIN))
    for _ in range(3):
        episodes.step(np.ones((1, 16)))
    for copies, expected in [
        (episodes.fork(1, 0)[0], [2, 4, 6, 26, 31]),
        (copy.deepcopy(episodes), [2, 4, 6]),
    ]:
        while not copies.ended[0]:
            copies.step(np.ones((1, 16)))
        copies.schedule(0).check()
        assert copies.schedule(0).completion.tolist() == expected


def test_a_copy_without_arrivals_still_has_its_runs_later_stages():
    episodes = episodes_of(joined([CHAIN, GAP.replace(release=[1, 1])]))
    left = episodes.take([0], arrivals=False)
    assert [left.step(np.ones((1, 16)))[1][0] for _ in range(7)] == [-1] * 6 + [0]


def test_a_heavy_run_does_not_round_away_a_light_one():
    heavy = CHAIN.replace(src=[4] * 3, dst=[5] * 3, size=[1] * 3, weight=[1e24] * 3)
    episodes = episodes_of(joined([heavy, CHAIN.replace(group=[0] * 3)]), objective="coflow")
    assert [episodes.step(np.ones((1, 16)))[1][0] for _ in range(6)][3:] == [-1] * 3


def test_a_graph_has_the_announced_rows():
    graph = to_graph(episodes_of(BARRIER).observation())
    assert graph["edge_run"].tolist() == [0] * 6 and graph["edge_stage"].tolist() == [0, 1, 2] * 2
    assert graph["edge_attr"][:3, 4].tolist() == [0, 0, 1]


def test_deep_chains_and_long_gaps_take_no_rounds_of_their_own():
    count = 20_000
    ones, stage = np.ones(count, int), np.arange(3 * count)
    after, gap = np.column_stack([stage[1:], stage[:-1]]), np.full(3 * count, 10**6)
    chain = Instance([1, 1], 0 * ones, ones, ones, 0 * ones, stage=stage[::3], after=after, gap=gap)
    assert simulate(chain, HDF()).cost("makespan") == count + (3 * count - 2) * 10**6


def test_stages_are_refused_where_the_observation_cannot_show_them():
    with pytest.raises(InputError, match=r"Conditions\(stages=True\)"):
        Episodes(1, Conditions(nodes=6, max_degree=1), "links").start(0, CHAIN)
    endless = Script(CHAIN)
    endless.endless = True
    with pytest.raises(InputError, match=r"endless traffic .* cannot have stages"):
        episodes_of(CHAIN).start(0, endless)
