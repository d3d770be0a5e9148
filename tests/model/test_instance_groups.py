"""Groups and physical data, through everything that copies or cuts an instance."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reconf_gym import InputError, Instance
from reconf_gym.model.instance import JOB_COLUMNS, joined, select_jobs, unchecked_instance
from reconf_gym.model.physical import Physical

JOBS = [(0, 1, 2, 0, 1), (1, 2, 1, 3, 2), (0, 2, 5, 0, 1), (2, 1, 1, 3, 2)]
PLAIN = Instance.from_jobs([1, 1, 1], JOBS)
BYTES, WAITS = np.array([1500.0, 1, 4001, 1000]), np.array([0, 2e-4, 0, 9e-4])
RICH = PLAIN.replace(
    group=[7, 3, 7, 3],
    physical=Physical(Fraction(1, 1000), Fraction(8 * 10**6), Fraction(1000), BYTES, WAITS),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(-2, 5), max_size=7), st.sampled_from([list, np.array]))
def test_groups_are_numbered_by_first_appearance(labels, kind):
    count, order = len(labels), list(dict.fromkeys(labels))
    instance = Instance.from_jobs([1, 1], [(0, 1, 1, 0)] * count, group=kind(labels))
    columns = {name: getattr(instance, name) for name in ("degrees", *JOB_COLUMNS)}
    for each in instance, unchecked_instance(**columns, group=np.array(labels, dtype=int)):
        assert each.group.tolist() == [order.index(label) for label in labels]
        assert (each.has_groups, each.group.dtype) == (len(order) < count, np.int64)


def test_labels_may_be_text_or_missing():
    assert PLAIN.replace(group=["a", None, "a", None]).group.tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"group": [0, 0, 1, 2]}, "jobs 0 and 1 .* share a release, not have 0 and 3"),
        ({"group": [0, 1, 0, 1], "weight": [1, 2, 1, 3]}, "jobs 1 and 3 .* share a weight"),
        ({"group": [0, 1]}, "one label for each of the 4 jobs"),
        ({"group": "abcd"}, "one label for each"),
        ({"group": [0, 1, 0.5, 1]}, "job 2: group must be"),
        ({"group": [0, 1, float("nan"), 1]}, "job 2: group must be"),
        ({"physical": RICH.physical.of_jobs(slice(2))}, "describes 2 jobs"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        PLAIN.replace(**changes)


@pytest.mark.parametrize(
    "changes, has_groups, has_physical",
    [
        ({}, True, True),
        ({"degrees": [2, 2, 2], "weight": [5, 6, 5, 6]}, True, True),
        ({"weight": [1, 2, 3, 4], "group": None}, False, True),
        ({"size": [9, 9, 9, 9]}, True, False),
        ({"release": [0, 0, 0, 0]}, True, False),
        ({"group": None}, False, True),
        ({name: getattr(PLAIN, name)[:2] for name in JOB_COLUMNS} | {"group": None}, False, False),
    ],
)
def test_replace_drops_what_no_longer_holds(changes, has_groups, has_physical):
    new = RICH.replace(**changes)
    assert (new.has_groups, new.physical is not None) == (has_groups, has_physical)


def test_replace_refuses_to_lose_groups_and_equality_sees_them():
    with pytest.raises(InputError, match=r"share a weight.*group=None"):
        RICH.replace(weight=[1, 2, 3, 2])
    assert RICH != PLAIN == RICH.replace(group=None)
    assert RICH == PLAIN.replace(group=list("abab")) != PLAIN.replace(group=list("abac"))


@pytest.mark.parametrize("names", [3, "abc", {"a", "b", "c"}, [1, 2, 3], ["a"], np.array("a"), len])
def test_junk_node_names(names):
    with pytest.raises(InputError, match="node_names must be 3 strings"):
        PLAIN.replace(node_names=names)


def test_copies_keep_everything(tmp_path):
    RICH.save(tmp_path / "rich.json")
    loaded = Instance.load(tmp_path / "rich.json")
    for each in loaded, RICH.bipartite(), copy.deepcopy(RICH), pickle.loads(pickle.dumps(RICH)):
        assert each.group.tolist() == [0, 1, 0, 1]
        assert (each.physical.slot, each.physical.unit_bytes) == (Fraction(1, 1000), 1000)
        assert (each.physical.bytes == BYTES).all() and (each.physical.wait == WAITS).all()
        assert not each.group.flags.writeable and not each.physical.wait.flags.writeable


def test_selecting_and_joining():
    part = select_jobs(RICH, np.array([1, 2, 3]))
    assert (part.group.tolist(), part.physical.bytes.tolist()) == ([0, 1, 0], [1, 4001, 1000])
    assert not select_jobs(RICH, slice(2)).has_groups
    both = joined([part, select_jobs(PLAIN, slice(0)), PLAIN, RICH])
    assert both.group.tolist() == [0, 1, 0, 2, 3, 4, 5, 6, 7, 6, 7]
    assert both == Instance.from_jobs([1, 1, 1], JOBS[1:] + JOBS + JOBS, group=both.group)
