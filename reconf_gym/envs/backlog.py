"""The default `max_jobs`, from the backlog that HDF builds up on an env's traffic and network."""

import dataclasses

import numpy as np

from reconf_gym.envs.hdf import HDFPlayer
from reconf_gym.episodes.conditions import Conditions
from reconf_gym.episodes.script import Script
from reconf_gym.model.network import PAPER
from reconf_gym.model.speed import first_round
from reconf_gym.replay.fixed import play_in_order
from reconf_gym.workloads.traffic import rows_for
from reconf_gym.workloads.workload import Workload

_SAMPLES = 16
# Other episodes and other policies have a larger backlog. The least rows stand if they leave the
# first margin, since a model loads only into the spaces that it was trained on.
_ENOUGH, _AMPLE = 1.5, 2
_MOST_BURSTS = 80  # of `HDFPlayer.play`: about a second
_WORTH_A_REPLAY = 20_000  # jobs


def rows_needed(workload: Workload, conditions: Conditions) -> int:
    """Return `conditions.max_jobs`, or more if HDF comes near that on the workload's samples."""
    least, peak = conditions.max_jobs or 0, 0
    if workload.most_jobs <= least:
        return least
    meter = _Meter(conditions)
    for script in workload.samples(_SAMPLES):
        if len(script.instance) > max(peak, least / _ENOUGH):
            peak = max(peak, meter.most_rows(script))
    return least if _ENOUGH * peak <= least else min(rows_for(_AMPLE * peak), workload.most_jobs)


class _Meter:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions = dataclasses.replace(conditions, max_rounds=None)
        self._bursts_left = _MOST_BURSTS

    def most_rows(self, script: Script) -> int:
        """Return the most jobs alive or announced at once; or all, if playing takes too long."""
        instance, conditions = script.instance, self._conditions
        is_plain = (script.network or conditions.network) == PAPER and not instance.has_stages
        if is_plain and len(instance) > _WORTH_A_REPLAY:
            order = np.lexsort((instance.release, -instance.weight / instance.size))
            ends = np.sort(play_in_order(instance, order, conditions.speed).last_round)
            starts = np.sort(first_round(instance.release, conditions.speed))
            return int((np.arange(len(starts)) + 1 - ends.searchsorted(starts)).max())
        player = HDFPlayer(conditions, 1, announce=True)
        player.batch.start(0, script)
        while player.play(np.zeros((1, 1)), np.ones(1, bool), np.zeros(1)):
            self._bursts_left -= 1
            if self._bursts_left < 0 or _AMPLE * player.most_rows >= len(instance):
                return len(instance) if self._bursts_left < 0 else player.most_rows
        return player.most_rows
