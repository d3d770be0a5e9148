"""`td` copies a teacher among long jobs, the rule where those crowd, and neither among short."""

import itertools

import numpy as np
import pytest
import torch

from playing import make
from reconf_agents import Agent, train
from reconf_agents.features import Features
from reconf_agents.network import Normalisation, weight_shapes
from reconf_agents.training import logs
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.td import TDLearner
from reconf_agents.training.teacher import Teacher
from reconf_gym import Instance

RELATIVE = Features(("relative",))
WEIGHT = RELATIVE.of_edges.index("weight")


@pytest.fixture
def teacher(tmp_path):
    """An agent that divides each of the rule's values by the job's weight."""
    weights = {name: np.zeros(shape, "f4") for name, shape in weight_shapes(RELATIVE, 1, 0).items()}
    weights["skip"][WEIGHT] = -1
    Agent(weights, Normalisation.identity(RELATIVE), "matching").save(tmp_path)
    return tmp_path


def instance_of(pairs, size):
    jobs = [(u, v, size + index, 0, 2**index) for index, (u, v) in enumerate(pairs)]
    return Instance.from_jobs([1] * (1 + np.max(pairs)), jobs)


def graph_of(instance):
    return RELATIVE.graph(make("Trace", instance=instance).reset()[0])


SPARSE = [(0, 1), (1, 2), (3, 4), (5, 6), (7, 8)]
CROWDED = list(itertools.combinations(range(4), 2))


@pytest.mark.parametrize("pairs, power", [(SPARSE, -1), (CROWDED, 0)])
def test_what_is_taught(pairs, power, teacher):
    graph, teacher = graph_of(instance_of(pairs, 50)), Teacher(teacher, RELATIVE)

    def loss(power):
        scores = 3 + graph.base + power * graph.edges[:, WEIGHT]
        return teacher.disagreement(graph, torch.from_numpy(scores)).item()

    assert loss(power) < 1e-6 < 1 < loss(-1 - power)


def learned_power_of_weight(size, **teacher):
    instance = instance_of(SPARSE, size)
    settings = {"envs": 4, "width": 2, "rounds": 0, "rollout": 6, "learning_rate": 0.1, **teacher}
    recipe = Recipe.create(
        env="Reconf/Trace-v0",
        env_kwargs={"instance": instance},
        method="td",
        features="relative",
        **settings,
    )
    learner = TDLearner(recipe, recipe.scenario())
    learner.steps = recipe.steps // 2  # past the critic's head start
    for _ in range(12):
        learner.iterate()
    graph = graph_of(instance)
    return np.polyfit(graph.edges[:, WEIGHT], learner.agent()._scores(graph) - graph.base, 1)[0]


def test_td_follows_its_teacher_only_among_long_jobs(teacher):
    assert learned_power_of_weight(200, teacher=teacher) == pytest.approx(-1, abs=0.2)
    assert learned_power_of_weight(2, teacher=teacher) == learned_power_of_weight(2)


@pytest.mark.filterwarnings("ignore:this run trains on the jobs")
def test_the_summary_gives_the_teachers_part(teacher, tmp_path, few_logs):
    keywords = {"instance": instance_of(SPARSE, 500)}
    settings = {"method": "td", "teacher": teacher, "envs": 4, "steps": 100, "width": 2}
    train("Reconf/Trace-v0", tmp_path / "run", env_kwargs=keywords, progress=False, **settings)
    assert "teacher decided about 100%" in logs.summary(tmp_path / "run")
