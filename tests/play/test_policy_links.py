"""A function that names no action mode is played as links, and told if they did not fit."""

import warnings

import pytest

from reconf_gym import Instance, Policy, simulate

RIVALS = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0, 1), (1, 2, 1, 0, 5)])


def weights(seen):
    return seen["jobs"][:, 2]


def first_row(seen):
    return seen["alive"].cumsum() * seen["alive"] == 1


def test_scores_played_as_links_get_one_warning():
    with pytest.warns(UserWarning, match="cut in row order.*'priority'") as caught:
        assert simulate(RIVALS, weights).flow_time == 1 + 2 * 5
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("policy", "cost"),
    [(Policy(weights, "links"), 11), (Policy(weights, "priority"), 7), (first_row, 11)],
)
def test_a_stated_mode_or_links_that_fit_get_none(policy, cost):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert simulate(RIVALS, policy).flow_time == cost
