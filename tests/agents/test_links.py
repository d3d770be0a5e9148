"""An agent that values a job's links one by one, and finds the matching itself."""

import itertools

import numpy as np
import pytest

from playing import make, make_vec
from reconf_agents import load_policy
from reconf_agents.actions import best_action
from reconf_agents.features import Features
from reconf_gym import InputError, Instance, Network, simulate

LINKS = Features(("relative", "circuits", "links"))


def env_of(degrees, jobs, delay=8):
    return make(
        "Trace", instance=Instance.from_jobs(degrees, jobs), action_mode="links", delay=delay
    )


def edges_of(observation):
    """Return each edge's row, its links and its own three quantities."""
    graph = LINKS.graph(observation, action_mode="links")
    return np.column_stack([graph.entry, graph.room, np.exp(graph.edges[:, -3:])])


def test_a_later_link_gains_less_than_the_first():
    observation = env_of([3, 3], [(0, 1, 8, 0, 1), (0, 1, 40, 0, 1)]).reset()[0]
    own, pair = (8 + 8) / (8 + 4) - 1, (8 + 48) / (8 + 24) - 1
    assert edges_of(observation) == pytest.approx(np.array([[0, 1, 1, 1, 1], [0, 2, 2, own, pair]]))


def test_a_second_job_of_the_pair_asks_for_its_second_circuit():
    observation = env_of([2, 2], [(0, 1, 1, 0), (0, 1, 3, 0)]).reset()[0]
    assert edges_of(observation)[:2] == pytest.approx(
        np.array([[0, 1, 1, 1, 1], [1, 1, 1, 1, (8 + 4) / (8 + 2) - 1]])
    )


@pytest.mark.parametrize(("size", "setups"), [(5, 1), (50, 2)])
def test_no_circuit_is_built_that_would_come_too_late(size, setups):
    instance = Instance.from_jobs([2, 2], [(0, 1, 1, 0), (0, 1, size, 20)])
    assert simulate(instance, load_policy("circuit"), network=Network(delay=8)).setups == setups


def test_the_links_are_the_best_that_brute_force_finds():
    envs = make_vec("Circuit", 24, action_mode="links", nodes=5, degrees=(1, 2, 3), delay=2)
    agent, rng, split = load_policy("circuit"), np.random.default_rng(0), 0
    observation = envs.reset(seed=0)[0]
    for _ in range(6):
        observation = envs.step(agent.predict(observation)[0])[0]
    observation["alive"][0] = observation["alive"][:, 4:] = 0
    graph = LINKS.graph(observation, action_mode="links")
    scores = rng.standard_normal(len(graph.base)).astype(np.float32)
    for env, links in enumerate(best_action("links", graph, scores)):
        part, values = graph.part(env, env + 1), np.exp(scores[graph.env == env])
        choices = np.array([*itertools.product(*(range(room + 1) for room in part.room))])
        touches = (part.ends[:, :, None] == np.arange(len(part.degree))).any(axis=1)
        choices = choices[(choices @ touches <= part.degree).all(axis=1)]
        best = choices[np.argmax(choices @ values)]
        assert links.tolist() == np.bincount(part.entry, best, len(links)).tolist()
        split += (links[part.entry] < np.bincount(part.entry, part.room)[part.entry]).any()
    assert split > 5


@pytest.mark.parametrize("network", [{}, {"delay": 0}, {"all_stop": True}, {"packet_rate": 1}])
def test_the_env_never_has_to_clip_its_links(network):
    env = make("Circuit", action_mode="links", degrees=(1, 2, 5), strict=True, **network)
    agent, (observation, _), ended = load_policy("circuit"), env.reset(seed=1), False
    while not ended:
        action = agent.predict(observation)[0]
        assert env.action_space.contains(action)
        observation, _, ended, truncated, _ = env.step(action)
        assert not truncated


def test_in_matching_mode_a_jobs_links_get_their_mean():
    graph = LINKS.graph(env_of([3, 3], [(0, 1, 8, 0)]).reset()[0], action_mode="matching")
    offered, fresh = best_action("matching", graph, np.log([1, 0.25])).reshape(2, -1)
    assert (offered.any(), fresh[0]) == (False, (1 + 2 * 0.25) / 3)


def test_links_need_circuits():
    with pytest.raises(InputError, match="not a set of features"):
        Features(("relative", "links"))
