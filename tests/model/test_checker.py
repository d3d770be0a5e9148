"""The checker's replay of any network, against the slow reference."""

import dataclasses
import json
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracles.network import Episode, networks, play, with_groups
from oracles.reference import instances
from reconf_gym import InputError, Instance, Network, Schedule
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.model.stretches import Replay

APART = [(0, 1, 5, 0, 1), (2, 3, 1, 3, 1)]
EXAMPLES = [
    ([(0, 1, 2, 0, 1), (0, 1, 1, 9, 1)], Network(delay=3), [5, 10], 1),
    ([(0, 1, 4, 0, 1), (1, 2, 1, 3, 1)], Network(delay=2), [11, 6], 3),
    (APART, Network(delay=2), [7, 6], 2),
    (APART, Network(delay=2, all_stop=True), [9, 6], 2),
    ([(0, 1, 25, 0, 1), (2, 3, 1, 0, 1)], Network(2, False, 10, 1), [5, 1], 2),
]


def merged(links):
    """Single rounds joined into runs, so that the checker has stretches to jump over."""
    runs = []
    for now, _, job, count in sorted(links, key=lambda row: (row[2], row[0])):
        if runs and runs[-1][2:] == [job, count] and runs[-1][0] + runs[-1][1] == now:
            runs[-1][1] += 1
        else:
            runs.append([now, 1, job, count])
    return runs


def restless(seed):
    """A policy that keeps random priorities for a while, and leaves some jobs without links."""
    rng, values = random.Random(seed), {}

    def policy(episode):
        if rng.random() < 0.15:
            values.clear()
        own = [values.setdefault(job, rng.random()) for job in episode.rows]
        links = episode.by_priority(own)
        return [count * (value > 0.25) for count, value in zip(links, own, strict=True)]

    return policy


@pytest.mark.parametrize("jobs, network, completion, setups", EXAMPLES)
def test_worked_examples(jobs, network, completion, setups):
    instance = Instance.from_jobs([1] * 4, jobs)
    episode, _ = play(instance, network=network)
    assert (episode.completion, episode.setups) == (completion, setups)
    schedule = Schedule.from_links(instance, merged(episode.links), network=network)
    assert (schedule.completion.tolist(), schedule.setups) == (completion, setups)


@settings(max_examples=150)
@given(
    with_groups(instances(size=30, jobs=8)),
    networks,
    st.sampled_from([1, 2.2]),
    st.sampled_from(OBJECTIVES),
    st.integers(0, 99),
)
def test_the_replay_moves_what_the_reference_moves(instance, network, speed, objective, seed):
    episode, cost = play(
        instance, restless(seed), network=network, speed=speed, objective=objective, max_rounds=999
    )
    schedule = Schedule.from_links(instance, merged(episode.links), speed, network=network)
    assert (schedule.last_round.tolist(), schedule.setups) == (episode.last_round, episode.setups)
    assert schedule.cost(objective) == pytest.approx(float(cost), rel=1e-12)
    moves = {
        (now, job, each.by_circuit.get(job, 0), each.by_packet.get(job, 0))
        for each in Replay(instance, schedule.speed, network, schedule.links)
        for now in range(each.first, each.first + each.rounds)
        for job in {*each.by_circuit, *each.by_packet}
    }
    assert moves == set(episode.moves)


def test_densities_that_tie_only_as_floats_are_replayed_round_by_round():
    jobs = [(0, 1, 90, 0, 0.3), (0, 1, 30, 0, 0.1), (0, 2, 60, 0, 0.2)]
    instance, network = Instance.from_jobs([4, 4, 4], jobs), Network(packet_rate=1)
    episode, _ = play(
        instance, lambda now: [[2, 1, 2][job] for job in now.rows], network=network, speed=1
    )
    schedule = Schedule.from_links(instance, merged(episode.links), network=network)
    assert schedule.last_round.tolist() == episode.last_round


def test_long_jobs_take_few_stretches():
    size = 10**12
    instance = Instance.from_jobs([1] * 3, [(0, 1, size, 0), (1, 2, size // 2, 0)])
    network = Network(delay=5, circuit_rate=10, packet_rate=1)
    schedule = Schedule.from_links(instance, [(0, 9 * 10**10, 0, 1)], network=network)
    assert schedule.completion.max() == size * 3 // 2 - (9 * 10**10 - 5) * 10
    assert len(list(Replay(instance, schedule.speed, network, schedule.links))) < 12


def test_a_coflow_costs_as_much_as_its_last_job():
    instance = Instance(
        [1] * 4, [0, 2, 0], [1, 3, 1], [2, 5, 1], [1] * 3, [3, 3, 2], group=[7, 7, 1]
    )
    links = [(1, 2, 0, 1), (1, 5, 1, 1), (3, 1, 2, 1)]
    assert Schedule.from_links(instance, links).cost("coflow") == 3 * 5 + 2 * 3
    assert Schedule.from_links(instance, links[1:]).cost("coflow") == np.inf


ONE_JOB = Instance.from_jobs([2, 2], [(0, 1, 15, 3)])
SLOW = Network(delay=2, circuit_rate=10)


@pytest.mark.parametrize(
    "links, message",
    [
        ([(3, 4, 0, 2)], "more links in round 6 than it can use: 2, with 0 units left"),
        ([(3, 3, 0, 1), (6, 1, 0, 2)], "more links in round 6 than it can use: 2, with 5"),
        ([(3, 3, 0, 1)], "job 0 is unfinished"),
        ([(2, 4, 0, 1)], "before its release"),
    ],
)
def test_links_that_do_not_fit_the_network_are_refused(links, message):
    with pytest.raises(InputError, match=message):
        Schedule.from_links(ONE_JOB, links, network=SLOW).check()


@pytest.mark.parametrize(
    "change, message",
    [
        ({"built": 1}, "build 2 circuits, not the stated 1"),
        ({"network": Network(delay=3, circuit_rate=10)}, "stated times"),
        ({"stop": 5}, "after play stopped"),
    ],
)
def test_a_flattering_record_is_refused(change, message):
    honest = Schedule.from_links(ONE_JOB, [(3, 3, 0, 2)], network=SLOW)
    honest.check()
    with pytest.raises(InputError, match=message):
        dataclasses.replace(honest, **change).check()


def test_an_unfinished_schedule_survives_saving(tmp_path):
    episode = Episode(ONE_JOB, network := Network(packet_rate=2))
    episode.step([0])
    times = np.array(episode.last_round), np.zeros(1)
    no_links = np.empty((0, 4), np.int64)
    Schedule(ONE_JOB, episode.speed, *times, no_links, network, 0, 4).save(tmp_path / "cut.json")
    loaded = Schedule.load(tmp_path / "cut.json")
    assert (loaded.network, loaded.stop, loaded.setups, loaded.finished) == (network, 4, 0, False)


@pytest.mark.parametrize("network", [Network(), Network(all_stop=True)])
def test_a_file_keeps_the_network_and_set_ups(tmp_path, network):
    schedule = Schedule.from_links(ONE_JOB, [(3, 15, 0, 1)], network=network)
    schedule.save(path := tmp_path / "saved.json")
    assert (Schedule.load(path).network, Schedule.load(path).setups) == (network, 1)


@pytest.mark.parametrize(
    "field, value, message",
    [
        ("last_round", [1], "cannot finish in round 1"),
        ("last_round", [3], "cannot finish in round 3"),  # one round is too few for 15 units
        ("last_round", [-2], "cannot finish"),
        ("last_round", [6.5], "one whole number"),
        ("last_round", ["6"], "one whole number"),
        ("last_round", [6, 6], "one whole number"),
        ("unit_rounds", [-1.0], "do not fit"),
        ("unit_rounds", [1e9], "do not fit"),
        ("unit_rounds", [float("nan")], "do not fit"),
        ("unit_rounds", None, "one number"),
        ("setups", -1, "setups must be"),
        ("stop", "soon", "stop must be"),
        ("network", {"delay": 2}, "'all_stop' is missing"),
        ("network", None, "damaged"),
    ],
)
def test_an_edited_schedule_is_refused_without_links_too(tmp_path, field, value, message):
    narrow = ONE_JOB.replace(degrees=[1, 1])
    schedule = Schedule.from_links(narrow, [(3, 4, 0, 1)], network=SLOW)
    dataclasses.replace(schedule, links=None).save(path := tmp_path / "edited.json")
    assert Schedule.load(path).flow_time == 4
    path.write_text(json.dumps(json.loads(path.read_text()) | {field: value}))
    with pytest.raises(InputError, match=f"edited.json: .*{message}"):
        Schedule.load(path)


def test_schedule_version_2():
    schedule = Schedule.load(Path(__file__).parents[1] / "data" / "released" / "schedule-2.json")
    schedule.check()
    assert schedule.network == Network(delay=2, circuit_rate=10, packet_rate=1)
    assert schedule.completion.tolist() == [5, 1, 10]
    assert (schedule.setups, schedule.cost("coflow")) == (2, 2 * 5 + 1)
