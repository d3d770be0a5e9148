"""The `td` method: its twins and critic, and that it learns."""

import itertools

import numpy as np
import pytest
import torch

from playing import NAMES, REQUIRED, SHORT
from reconf_agents import Agent, train
from reconf_agents.training.critic import Critic
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.sampling import FeatureSample
from reconf_agents.training.twins import Twins
from reconf_baselines import Pressure, benchmark
from reconf_gym import InputError, Instance, simulate

pytestmark = pytest.mark.usefixtures("few_logs")


def prepared(name, pairs, **keywords):
    """Return twins, and an agent that adds nothing to the base scores."""
    recipe = Recipe.create(
        env=f"Reconf/{name}-v0", method="td", envs=2 * pairs, width=8, **keywords
    )
    scenario = recipe.scenario()
    sample = FeatureSample(recipe, scenario)
    weights = {
        name: 0 * matrix for name, matrix in sample.first_weights(np.random.default_rng(0)).items()
    }
    twins = Twins(scenario, pairs, sample.rounds, sample.judged)
    return recipe, sample, twins, Agent(weights, sample.actor.normalisation, "matching")


@pytest.mark.parametrize("network", [{}, {"delay": 1, "packet_rate": 1, "max_size": 3}])
def test_twins_differ_in_cost_only_by_what_they_left_behind(network):
    """At this load a twin often runs out of jobs first, and must then wait for the other."""
    keywords = SHORT["Weighted"] | {"nodes": 4, "load": 0.5 + len(network) / 6} | network
    _, sample, twins, agent = prepared("Weighted", 100, env_kwargs=keywords)
    rng, differences, unit = np.random.default_rng(0), [], sample.weight if network else 1
    for _ in range(4):
        for earlier, later in itertools.pairwise(twins.play(agent, 6, rng)):
            left = np.bincount(earlier.after.env, unit * np.exp(earlier.after.edges[:, 1]), 200)
            differences += (later.cost[::2] - later.cost[1::2]).tolist()
            assert differences[-100:] == pytest.approx(left[::2] - left[1::2], abs=1e-4)
    assert np.count_nonzero(differences) > 50


@pytest.mark.parametrize("features", ["absolute", "relative"])
def test_the_critic_learns_the_cost_of_a_known_choice(features):
    """With one link, leaving the heavier job behind costs its extra weight for one more slot."""
    star = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0, 9), (0, 2, 1, 0, 5)])
    recipe, sample, twins, agent = prepared(
        "Trace", 16, env_kwargs={"instance": star}, features=features
    )
    rng = np.random.default_rng(0)
    critic = Critic(recipe, sample, 1, rng)
    for step in range(100):
        played = twins.play(agent, 3, rng)
        critic.fit(played, torch.ones(len(played[0].cost)), 0.01 * (1 - step / 100), rng)
    costs = critic.cost_to_come(played[0].after).detach().numpy() * critic.unit
    assert costs.max() - costs.min() == pytest.approx(9 - 5, abs=0.1)


def test_td_learns_what_pressure_gets_wrong(tmp_path):
    """The middle job outweighs the other two together, but `Pressure` takes square roots."""
    path = Instance.from_jobs([1] * 4, [(0, 1, 1, 0, 2), (1, 2, 1, 0, 5), (2, 3, 1, 0, 2)])
    keywords = {"env_kwargs": {"instance": path}, "method": "td", "envs": 32, "steps": 8_000}
    with pytest.warns(UserWarning, match="split=train"):
        agent = train("Reconf/Trace-v0", tmp_path, **keywords)
    assert simulate(path, Pressure()).completion.tolist() == [1, 2, 1]
    assert simulate(path, agent).completion.tolist() == [2, 1, 2]


@pytest.mark.filterwarnings("ignore:this run trains")
@pytest.mark.parametrize("name", NAMES)
def test_it_trains_on_every_id(name, tmp_path):
    env, keywords = f"Reconf/{name}-v0", SHORT[name] | {"speed": 1.5, "max_jobs": 12}
    mode = "priority" if name in REQUIRED else "matching"
    quick = {"envs": 7, "steps": 200, "eval_episodes": 1, "width": 4}
    agent = train(env, tmp_path, env_kwargs=keywords, method="td", action_mode=mode, **quick)
    assert benchmark([agent], env, 1, env_kwargs=keywords)["Agent"].unfinished == 0


def test_it_refuses_modes_without_link_values(tmp_path):
    with pytest.raises(InputError, match="matching or priority"):
        train("Reconf/Simple-v0", tmp_path, method="td", action_mode="links")
