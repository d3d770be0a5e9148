"""The shipped agents are what the manual says they are."""

import numpy as np
import pytest

from playing import STORED
from reconf_agents import load_policy, storage
from reconf_baselines import HDF, Pressure, benchmark
from reconf_baselines.standard.tasks import TASKS

HEADS = dict.fromkeys(["simple", "weighted", "general", "datacenter"], "paper")
HEADS |= {"circuit": "circuits", "hybrid": "packets", "coflow": "groups"}


@pytest.mark.parametrize("name, head", HEADS.items())
def test_each_is_universal_trained_further_on_its_env(name, head):
    agent, universal = load_policy(name), load_policy("universal")
    assert agent.action_mode == ("links" if name == "circuit" else "matching")
    assert f"--env Reconf/{name.title()}-v0 " in agent.training["command"]
    assert "--start universal " in agent.training["command"]
    others = [key for key in universal.weights if not key.startswith(f"{head}/")]
    assert all(np.array_equal(agent.weights[key], universal.weights[key]) for key in others)
    assert sum(path.stat().st_size for path in (storage._SHIPPED / name).iterdir()) < 10**5


@pytest.mark.parametrize("task", ["simple", "general", "circuit", "coflow"])
def test_universal_beats_the_tuned_rule(task):
    env, rule = f"Reconf/{TASKS[task].env}", TASKS[task].reference()
    assert benchmark([load_policy("universal")], env, 150, reference=rule)["Agent"].interval[1] < 1


@pytest.mark.parametrize("env", [*HEADS, "collective"])
def test_none_loses_to_hdf(env):
    agents = {name: load_policy(name) for name in storage.shipped_names()}
    report = benchmark(agents, f"Reconf/{env.title()}-v0", 3, reference=HDF())
    assert all(report[name].ratio < 1 for name in agents)


@pytest.mark.parametrize("copy", ["agent-1-general", "agent-2-universal"])
def test_a_saved_copy_of_an_earlier_one_still_beats_pressure(copy):
    report = benchmark([load_policy(STORED / copy)], "Reconf/General-v0", 30, reference=Pressure())
    assert report["Agent"].interval[1] < 1
