"""Turns a checkpoint of format 1 or 2 into one of the newest.

Those held neither the agent's features nor, but for PPO, their normalisation. Both are in the agent
that was saved beside them. PPO keeps its whole state, and any other run goes on from that agent.
"""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reconf_agents import network, storage
from reconf_agents.features import ABSOLUTE, Features
from reconf_agents.training.problem import watch
from reconf_agents.training.recipe import OBJECT, Recipe
from reconf_agents.training.seeds import training_seed
from reconf_baselines import Pressure
from reconf_gym import InputError

_KEPT_BY_ES = "env env_kwargs mix seed steps envs action_mode width rounds eval_episodes start"
_FEATURES = [
    ABSOLUTE,
    *(
        Features(("relative", *parts.split()))
        for parts in ("", "circuits", "groups", "circuits groups", "circuits links")
    ),
    Features(("relative", "circuits", "groups", "links")),
]
_WATCHED_EPISODES = 128

Arrays = dict[str, np.ndarray]


def upgraded(
    fields: dict[str, Any], arrays: Arrays, folder: Path, given: Mapping[str, Any]
) -> tuple[dict[str, Any], Arrays]:
    recipe = {name: value for name, value in fields["recipe"].items() if name != "features"}
    if recipe["method"] in ("es", "gate") or "teacher" in recipe:
        recipe = {name: recipe[name] for name in _KEPT_BY_ES.split() if name in recipe}
        recipe["method"] = "es"
    for name, value in recipe["env_kwargs"].items():
        if isinstance(value, dict) and OBJECT in value:
            recipe["env_kwargs"][name] = {OBJECT: _by_parameters(value[OBJECT])}
    if (folder / storage.DESCRIPTION).exists():
        agent = storage.read_agent(folder / storage.DESCRIPTION)
    else:
        agent = _from_arrays(arrays, Recipe.resumed(recipe, given))
    traffic = {"episode": fields["traffic"]}
    if trace := agent.training.get("trace_part"):
        traffic["trace_part"] = trace
    steps = int(arrays["counts" if "counts" in arrays else "steps"][0])
    described = storage.described(agent)
    fields |= {"recipe": recipe, "traffic": [traffic], "steps": steps, "best_at": steps}
    parts = {"start": agent.weights, "best": agent.weights}
    parts["learner"] = arrays if recipe["method"] == "ppo" else {}
    renamed = {f"{role}/{name}": x for role, part in parts.items() for name, x in part.items()}
    return fields | {"start": described, "best": described}, renamed


def _by_parameters(old: Any) -> Any:
    """An object used to be described by its attributes, private ones included."""
    if isinstance(old, list):
        return [_by_parameters(item) for item in old]
    if not isinstance(old, dict):
        return old
    new = {name.lstrip("_"): _by_parameters(value) for name, value in old.items()}
    if "link_rate" in new:
        new["circuit_rate"] = new["link_rate"]
    if "load_on" in new:  # a Traffic
        new["horizon"] = new["horizon"] or None
        new["nodes"] //= 2 if new.get("duplex") else 1
    return new


def _from_arrays(arrays: Arrays, recipe: Recipe) -> storage.Stored:
    """For a checkpoint that was copied alone. The number of weights tells their features, and the
    normalisation is measured again, so the agent is close to the one that was saved."""
    assert recipe.width is not None and recipe.rounds is not None and recipe.action_mode
    named = {
        name.rpartition(".")[2]: array
        for name, array in arrays.items()
        if name.startswith(("policy/weights.", "actor/policy/weights."))
    }
    count = sum(array.size for array in named.values()) or arrays["weights"].size
    for features, gated in itertools.product(_FEATURES, (False, True)):
        shapes = network.weight_shapes(features, recipe.width, recipe.rounds, gated)
        if count == sum(map(math.prod, shapes.values())):
            weights = named or network.unflatten(arrays["weights"], shapes)
            return storage.Stored(weights, _measured(features, recipe), recipe.action_mode, {})
    raise InputError("damaged checkpoint: its weights fit no network")


def _measured(features: Features, recipe: Recipe) -> network.Normalisation:
    scenario, rng = (
        recipe.problem.scenarios[0],
        np.random.default_rng(training_seed(recipe.seed, 0)),
    )
    last = max(scenario.draw(rng).instance.release.max(initial=0) for _ in range(16))
    horizon = 0 if scenario.workload.endless else 1 + int(last)
    watched, _ = watch(scenario, Pressure(), _WATCHED_EPISODES, rng)
    graphs = [features.graph(observation, horizon=horizon) for observation in watched]
    edges, nodes = (np.concatenate([graph[part] for graph in graphs]) for part in (0, 1))
    neighbours = scenario.workload.nodes - 1
    return network.Normalisation.measured(features, edges, nodes, horizon, neighbours)
