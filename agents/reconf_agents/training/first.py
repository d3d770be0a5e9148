"""Chooses a new run's first agent: a stored one, or the rule that suits its kinds of traffic."""

from typing import Any

from reconf_agents.agent import Agent
from reconf_agents.features import Features
from reconf_agents.heads import Heads
from reconf_agents.loading import load_policy
from reconf_agents.training.by_head import by_setting
from reconf_agents.training.recipe import Recipe
from reconf_agents.training.start import untrained
from reconf_gym.errors import InputError

_SHAPES: dict[str, dict[str, Any]] = {  # where a method's differ from the default agent's
    "es": {},
    "td": {"width": 32, "rounds": 2},
    "ppo": {"width": 16, "rounds": 1, "action_mode": "matching"},
}


def first_agent(recipe: Recipe, network: Any = None, device: str = "cpu") -> Agent:
    """Return the start, and note its shape in the recipe, so that the command repeats the run."""
    shape: dict[str, Any] = {x: getattr(recipe, x) for x in ("width", "rounds", "action_mode")}
    if recipe.start:
        agent = _stored_start(recipe, recipe.start, network, device)
    else:
        given = {name: x for name, x in shape.items() if x is not None}
        agent = _rule(recipe, _SHAPES[recipe.method] | given)
    if network and not recipe.start:
        from reconf_agents.torch_agent import CheckedScorer, TorchAgent
        from reconf_agents.training.trainable import repeatable

        with repeatable(recipe.seed):
            scorer = CheckedScorer(network, agent.normalisation)
        agent = TorchAgent(scorer, agent.normalisation, agent.action_mode)
    for name, asked in shape.items():
        own = getattr(agent, name, None)
        if asked not in (None, own):
            raise InputError(f"with this start, {name} must be {own}, not {asked}")
        setattr(recipe, name, own)
    return agent


def _stored_start(recipe: Recipe, name: str, network: Any, device: str) -> Agent:
    agent = load_policy(name, network=network, device=device)
    if network and not hasattr(agent, "network"):
        raise InputError(f"the start, {name}, was not trained with your own network")
    trained = [(agent, recipe.scenarios)]
    if isinstance(agent, Heads):
        if {agent.action_mode, recipe.action_mode} == {"matching", "links"}:
            agent = Heads(agent.heads, str(recipe.action_mode), agent.training)
        groups = by_setting(recipe.scenarios, agent.name_for)
        trained = [(agent.heads[head], kinds) for head, kinds in groups.items()]
    for head, kinds in trained:
        parts, needed = head.normalisation.features.parts, recipe.problem_of(kinds).keys
        if unseen := [x for x in Features.default(needed).parts[1:] if x not in parts]:
            raise InputError(
                f"the start cannot see {unseen[0]}, which this env has; train without a start, "
                "from a rule that can"
            )
    return agent


def _rule(recipe: Recipe, shape: dict[str, Any]) -> Agent:
    """Return the untrained agent. For evolution, each setting in a mix has a head of its own."""
    problem, groups = recipe.problem_of(recipe.scenarios), by_setting(recipe.scenarios)
    mode = shape.pop("action_mode", None)
    if recipe.method != "es" or len(groups) == 1:
        return untrained(problem, recipe.seed, **shape, action_mode=mode, method=recipe.method)
    own = "matching" if mode in (None, "links") else mode
    heads = {
        name: untrained(recipe.problem_of(kinds), recipe.seed, **shape, action_mode=own)
        for name, kinds in groups.items()
    }
    return Heads(heads, mode or own)
