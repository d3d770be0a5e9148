"""A function that names no action mode is played as links, and refused if they did not fit."""

import pytest

from reconf_gym import InputError, Instance, Policy, simulate

RIVALS = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0, 1), (1, 2, 1, 0, 5)])


def weights(seen):
    return seen["jobs"][:, 2]


def first_row(seen):
    return seen["alive"].cumsum() * seen["alive"] == 1


def test_scores_played_as_links_are_refused():
    with pytest.raises(InputError, match=r'Policy\(f, "priority"\)'):
        simulate(RIVALS, weights)


@pytest.mark.parametrize(
    ("policy", "cost"),
    [(Policy(weights, "links"), 11), (Policy(weights, "priority"), 7), (first_row, 11)],
)
def test_a_stated_mode_or_links_that_fit_are_played(policy, cost):
    assert simulate(RIVALS, policy).flow_time == cost
