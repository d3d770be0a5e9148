"""Stages in an instance: both ways to give them, their refusals, and all that copies or cuts."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from reconf_gym import InputError, Instance, Network, Schedule
from reconf_gym.model.instance import joined, select_jobs, shifted
from reconf_gym.model.stages import StageError

JOBS = [(0, 1, 1, 0), (2, 3, 3, 0), (4, 5, 1, 0), (0, 1, 2, 7)]
PLAIN = Instance.from_jobs([1] * 6, JOBS)
BARRIER = PLAIN.replace(
    stage=["a", "b", "c", None], after={"sync": ["a", "b"], "c": "sync"}, gap={"sync": 1}
)


def test_names_and_numbers_give_the_same_instance():
    arrays = BARRIER.stage.tolist(), BARRIER.after.tolist(), BARRIER.gap.tolist()
    assert arrays == ([0, 1, 2, 3], [[2, 4], [4, 0], [4, 1]], [0, 0, 0, 0, 1])
    shuffled = {"stage": [3, 1, 4, 2], "after": [(0, 1), (4, 0), (0, 3), (0, 1)]}
    assert PLAIN.replace(**shuffled, gap=[1, 0, 0, 0, 0]) == BARRIER
    assert PLAIN.replace(**shuffled) != BARRIER != PLAIN == BARRIER.replace(stage=None)
    assert PLAIN.replace(stage=list("abcd"), after={"b": []}) == PLAIN


def test_a_run_is_a_group_or_what_waits_connect():
    late = BARRIER.replace(release=[5, 3, 9, 7])
    assert (late.run.tolist(), late.arrival.tolist()) == ([0, 0, 0, 1], [3, 3, 3, 7])
    assert BARRIER.replace(release=[2] * 4, group=[1] * 4).run.tolist() == [0] * 4


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"after": {"a": ["a"]}}, "stage 'a' waits on itself$"),
        ({"after": {"a": ["b"], "b": ["c"], "c": ["b"]}}, "'b' waits on itself, .* of 2 stages"),
        ({"after": {"a": ["typo"]}}, "stage 'a' waits on 'typo', which is no stage"),
        ({"after": {"a": [["b"]]}}, "which is no stage"),
        ({"after": {"b": ["a"]}, "group": [1, 2, 3, 4]}, "'b' is joined .* another group"),
        ({"after": {"x": "a", "c": "x"}, "group": [1, 1, None, None]}, "'c' .* another group"),
        ({"stage": list("aabc"), "group": [1, 2, 2, 3]}, "'a' holds jobs of different groups"),
        ({"gap": {"a": -1}}, "stage 'a': gap must be a whole number"),
        ({"gap": {None: 1}}, "a stage's name must be"),
        ({"gap": {"a": 10**14}}, "all gaps add up"),
        ({"stage": None, "gap": {"a": 1}}, "give each job's stage"),
        ({"stage": ["a"]}, "one label for each of the 4 jobs"),
        ({"stage": [0, 1, 2, 3], "after": [(1, 9)], "gap": [0] * 4}, "wait 0: .* 0 to 3, not 9"),
        ({"stage": [0, 1, 2, 3], "after": [(1, 2, 3)]}, "rows of a stage"),
        ({"stage": [0, 1, 2, 3], "after": 5}, "rows of a stage"),
        ({"stage": [0, 1, 2], "after": [(1, 0)]}, "one number for each of the 4 jobs"),
        ({"after": [(1, 0)], "gap": {"a": 1}}, "both be dicts"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        PLAIN.replace(**{"stage": list("abcd")} | changes)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)), min_size=1, max_size=9))
def test_cycles_and_runs_agree_with_scipy(after):
    graph = coo_array((np.ones(len(after)), np.array(after).T), shape=(9, 9))
    strong = connected_components(graph, connection="strong")[1]
    cyclic = {x for x in range(9) if (strong == strong[x]).sum() > 1 or (x, x) in after}
    try:
        instance = Instance.from_jobs([1, 1], JOBS[:1] * 9, stage=range(9), after=after)
    except StageError as error:
        assert error.stage in cyclic
    else:
        assert not cyclic
        assert instance.run.tolist() == connected_components(graph, False)[1].tolist()


def test_a_deep_chain_given_backwards():
    count = 100_000
    ones, stage = np.ones(count, int), np.arange(count)
    after = np.column_stack([stage[:-1], stage[1:]])
    chain = Instance([1, 1], 0 * ones, ones, ones, stage, stage=stage, after=after)
    assert not chain.arrival.any()
    with pytest.raises(StageError, match="cycle of 100,000 stages"):
        chain.replace(after=np.vstack([after, [count - 1, 0]]))


def test_copies_keep_stages(tmp_path):
    mixed = joined([BARRIER, BARRIER.replace(group=[0, 0, 0, 1])])
    mixed.save(tmp_path / "mixed.json")
    copies = copy.deepcopy(mixed), pickle.loads(pickle.dumps(mixed)), mixed.replace()
    for each in Instance.load(tmp_path / "mixed.json"), *copies:
        assert each == mixed and not each.after.flags.writeable
    assert mixed.bipartite().after.tolist() == mixed.after.tolist()


def test_selecting_and_joining():
    both = joined([PLAIN, BARRIER, BARRIER])
    assert both.run.tolist() == [0, 1, 2, 3, 4, 4, 4, 5, 6, 6, 6, 7]
    assert select_jobs(both, slice(4)) == PLAIN and select_jobs(both, slice(8, 12)) == BARRIER
    last = select_jobs(BARRIER, np.array([2]))  # its chain holds, through empty stages
    assert (last.after.tolist(), last.gap.tolist()) == ([[0, 3], [3, 1], [3, 2]], [0, 0, 0, 1])


@pytest.mark.parametrize("slots", [0, 3, 7])
def test_shifting_moves_the_stages_that_count_from_slot_0(slots):
    waits = {"after": {"y": "x", "a": "y", "b": "z"}, "gap": {"x": 4, "y": 5, "z": 2, "b": 1}}
    late = Instance.from_jobs([1] * 4, [(0, 1, 1, 7), (2, 3, 1, 7)], stage=["a", "b"], **waits)
    assert (Schedule.from_links(shifted(late, slots), []).release + slots).tolist() == [9, 8]


def test_the_checker_takes_links_only_once_a_job_is_announced(tmp_path):
    def played(*links):
        chain = select_jobs(PLAIN, slice(3)).replace(stage=[0, 1, 2], after=[(1, 0), (2, 1)])
        return Schedule.from_links(chain, [(0, 3, 0, 1), *links], network=Network(delay=2))

    ahead = played((0, 6, 1, 1), (3, 4, 2, 1))
    assert (ahead.release.tolist(), ahead.completion.tolist()) == ([0, 3, 6], [3, 6, 7])
    assert (ahead.cost("flow"), ahead.cost("coflow")) == (7, 16)
    assert ahead.flows()["start"].tolist() == [0, 3, 6]
    ahead.save(tmp_path / "ahead.json")
    Schedule.load(tmp_path / "ahead.json").check()
    assert played().release.tolist() == [0, 3, -1]
    with pytest.raises(InputError, match="job 2 has a link in round 2, before it is announced"):
        played((0, 6, 1, 1), (2, 5, 2, 1))


@pytest.mark.parametrize("version", [1, 2])
def test_released_files_are_saved_again_in_the_newest_version(version, tmp_path):
    stored, saved = Path(__file__).parents[1] / "data" / "released", tmp_path / "saved.json"
    instance = Instance.load(stored / f"instance-{version}.json")
    instance.save(saved)
    assert '"version": 3' in saved.read_text() and Instance.load(saved) == instance
    schedule = Schedule.load(stored / f"schedule-{version}.json")
    schedule.save(saved)
    again = Schedule.load(saved)
    assert '"version": 3' in saved.read_text() and again.instance == schedule.instance
    assert (again.flow_time, again.setups) == (schedule.flow_time, schedule.setups)
    assert instance.has_groups == schedule.instance.has_groups == (version == 2)
