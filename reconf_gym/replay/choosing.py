"""Picks the quickest replay that a rule's declarations make exact."""

import dataclasses

from reconf_gym.episodes.conditions import Conditions, most_circuits, require_shown
from reconf_gym.episodes.script import Script
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import PAPER, setup_rounds
from reconf_gym.model.schedule import Schedule
from reconf_gym.policies.rule import Rule
from reconf_gym.replay.asking import play_by_asking
from reconf_gym.replay.course import Progress
from reconf_gym.replay.fixed import play_fixed_order
from reconf_gym.replay.setups import count_setups

# Below these, the engine plays an episode in less time than a replay takes to set up.
_FEW_JOBS = 5_000
_LITTLE_WORK = 3_000_000  # units, times the rounds to set up, times the jobs and nodes


def replay(
    rule: Rule, script: Script, conditions: Conditions, progress: Progress
) -> Schedule | None:
    """Return None if the engine is quicker, or if only it can play the episode."""
    instance, network = script.instance, script.network or conditions.network
    if script._adaptive or conditions.max_episode_steps:
        return None
    if instance.has_stages and rule.sees_announced:
        return None
    if script.network:
        require_shown(script.network, conditions)
    if conditions.network == PAPER and not instance.has_stages and _declares(rule, "shortcut"):
        schedule = _by_shortcut(rule, instance, conditions, progress)
        if schedule is not None:
            return schedule
    is_greedy = rule.decoder == "priority" and not rule.dense_ties
    if is_greedy and _declares(rule, "fixed_order") and not network.packet_rate:
        rounds = int(instance.size.sum()) * (1 + setup_rounds(network, conditions.speed))
        if rounds * (len(instance) + (conditions.nodes or 0) + 100) >= _LITTLE_WORK:
            return play_fixed_order(rule, script, conditions, progress)
    if instance.has_stages or len(instance) < _FEW_JOBS:
        return None
    shorter_first = rule.decoder != "links" and _declares(rule, "shorter_first")
    return play_by_asking(rule, script, conditions, shorter_first, progress)


def _declares(rule: Rule, name: str) -> bool:
    """A declaration counts only if the class that made it decides just as the rule does."""
    if not getattr(rule, name):
        return False
    author = next(kind for kind in type(rule).__mro__ if name in vars(kind))
    return all(getattr(rule, x) is getattr(author, x) for x in ("score", "decoder", "dense_ties"))


def _by_shortcut(
    rule: Rule, instance: Instance, conditions: Conditions, progress: Progress
) -> Schedule | None:
    circuits = most_circuits(conditions)
    schedule = rule.shortcut(
        instance, conditions.speed, conditions.record or circuits > 0, progress
    )
    limit = conditions.max_rounds
    if schedule is None or (limit and schedule.last_round.max(initial=0) >= limit):
        return None
    if circuits:
        built, links = (
            count_setups(schedule, circuits),
            schedule.links if conditions.record else None,
        )
        schedule = dataclasses.replace(schedule, links=links, built=built)
    return schedule
