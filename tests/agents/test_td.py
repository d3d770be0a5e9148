"""The `td` method: its twins and critic, and that it learns."""

import itertools

import numpy as np
import pytest

from playing import NAMES, REQUIRED, SHORT
from reconf_agents import train
from reconf_agents.actions import best_action
from reconf_agents.training import run, td
from reconf_agents.training.first import first_agent
from reconf_agents.training.recipe import Recipe
from reconf_baselines import Pressure, benchmark
from reconf_gym import Instance, simulate

pytestmark = pytest.mark.usefixtures("few_logs")


def prepared(name, pairs, **settings):
    """Return twins, their critic, and an agent that adds nothing to the base scores."""
    settings |= {"env": f"Reconf/{name}-v0", "method": "td", "envs": 2 * pairs, "width": 8}
    agent = first_agent(recipe := Recipe.new(settings))
    return *run._learner(recipe, agent, run.Means())._groups[0], agent


@pytest.mark.parametrize("network", [{}, {"delay": 1, "packet_rate": 1, "max_size": 3}])
def test_twins_differ_in_cost_only_by_what_they_left_behind(network):
    """At this load a twin often runs out of jobs first, and must then wait for the other."""
    keywords = SHORT["Weighted"] | {"nodes": 4, "load": 0.5 + len(network) / 6} | network
    twins, critic, agent = prepared("Weighted", 100, env_kwargs=keywords)
    rng, differences, unit = np.random.default_rng(0), [], critic.unit
    for _ in range(4):
        for earlier, later in itertools.pairwise(twins.play(agent, 6, rng)):
            left = np.bincount(earlier.after.env, unit * np.exp(earlier.after.edges[:, 1]), 200)
            differences += (later.cost[::2] - later.cost[1::2]).tolist()
            assert differences[-100:] == pytest.approx(left[::2] - left[1::2], abs=1e-4)
    assert np.count_nonzero(differences) > 50


def test_the_critic_learns_the_cost_of_a_known_choice():
    """With one link, leaving the heavier job behind costs its extra weight for one more slot."""
    star = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0, 9), (0, 2, 1, 0, 5)])
    twins, critic, agent = prepared("Trace", 16, env_kwargs={"instance": star})
    rng = np.random.default_rng(0)
    for step in range(100):
        played, rate = twins.play(agent, 3, rng), 0.01 * (1 - step / 100)
        critic.fit(played, rate, rng, gamma=1, gae_lambda=0.8, batch_size=256)
    costs = critic.cost_to_come(played[0].after).detach().numpy() * critic.unit
    assert costs.max() - costs.min() == pytest.approx(9 - 5, abs=0.1)


def test_td_learns_what_pressure_gets_wrong(tmp_path):
    """The middle job outweighs the other two together, but `Pressure` takes square roots."""
    path = Instance.from_jobs([1] * 4, [(0, 1, 1, 0, 2), (1, 2, 1, 0, 5), (2, 3, 1, 0, 2)])
    agent = train(path, tmp_path, method="td", envs=32, steps=8000)
    assert simulate(path, Pressure()).completion.tolist() == [1, 2, 1]
    assert simulate(path, agent).completion.tolist() == [2, 1, 2]


@pytest.mark.parametrize("name", NAMES)
def test_it_trains_on_every_id(name, tmp_path):
    env, keywords = f"Reconf/{name}-v0", SHORT[name] | {"speed": 1.5, "max_jobs": 12}
    mode = "priority" if name in REQUIRED else "matching"
    quick = {"envs": 7, "steps": 200, "eval_episodes": 1, "width": 4}
    agent = train(env, tmp_path, env_kwargs=keywords, method="td", action_mode=mode, **quick)
    keywords |= {"split": "test"} if name == "Trace" else {}
    assert benchmark([agent], env, 1, env_kwargs=keywords)["Agent"].unfinished == 0


@pytest.mark.parametrize("mode", ["matching", "links"])
def test_a_jobs_links_are_shared_among_its_bids_as_the_matching_did(mode):
    """So a candidate's own scores value its links at least as highly as any other candidate's."""
    keywords = {"nodes": 4, "degrees": 3, "delay": 2, "load": 2}
    twins, _, agent = prepared("General", 8, env_kwargs=keywords, action_mode=mode)
    rng = np.random.default_rng(0)
    states = twins.play(agent, 9, rng)[-1].before
    graph = agent.normalisation.graph(observation := states.observation(), mode)
    scores = graph.base + rng.standard_normal((6, len(graph.base)), np.float32)
    by_row = np.stack([states.links(best_action(mode, graph, each)) for each in scores])
    links = td._links_by_bid(observation, graph, scores, by_row)
    assert links.sum(axis=1).tolist() == by_row.sum(axis=(1, 2)).tolist()
    assert (
        len(np.unique(graph.env * by_row.shape[2] + graph.entry % by_row.shape[2])) < links.shape[1]
    )
    assert (np.exp(scores) @ links.T).argmax(axis=1).tolist() == list(range(6))
