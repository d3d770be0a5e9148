"""For writing fast rules, planners and learners. The baselines and agents use nothing else."""

from reconf_gym.engine.decoders import ACTION_MODES
from reconf_gym.engine.matching.edges import best_assignment
from reconf_gym.envs.making import make_env
from reconf_gym.envs.scenario import Scenario
from reconf_gym.episodes.actions import marked_action
from reconf_gym.episodes.conditions import Conditions
from reconf_gym.episodes.episodes import Episodes
from reconf_gym.episodes.script import Script
from reconf_gym.model import limits
from reconf_gym.model.arrays import largest_of_each_group, ranks_in_runs
from reconf_gym.model.objectives import OBJECTIVE_NAMES, OBJECTIVES
from reconf_gym.model.speed import SpeedLike, appearance_lag, exact_speed, first_round, in_slots
from reconf_gym.observation.reader import read_observation
from reconf_gym.play import play
from reconf_gym.policies.deciding import read_presents
from reconf_gym.policies.policy import Scheduler
from reconf_gym.policies.present import Present, best_links, greedy_links, pair_leaders, present_in
from reconf_gym.policies.rule import Constant, Rule
from reconf_gym.replay.densest import play_densest_first
from reconf_gym.replay.fixed import play_in_order
from reconf_gym.replay.groups import play_by_groups

__all__ = [
    "ACTION_MODES",
    "OBJECTIVES",
    "OBJECTIVE_NAMES",
    "Conditions",
    "Constant",
    "Episodes",
    "Present",
    "Rule",
    "Scenario",
    "Scheduler",
    "Script",
    "SpeedLike",
    "appearance_lag",
    "best_assignment",
    "best_links",
    "exact_speed",
    "first_round",
    "greedy_links",
    "in_slots",
    "largest_of_each_group",
    "limits",
    "make_env",
    "marked_action",
    "pair_leaders",
    "play",
    "play_by_groups",
    "play_densest_first",
    "play_in_order",
    "present_in",
    "ranks_in_runs",
    "read_observation",
    "read_presents",
]
