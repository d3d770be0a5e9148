"""Plays a policy through whole episodes, by the quickest way that gives the same schedules."""

import dataclasses
import functools
import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from reconf_gym.episodes.conditions import Conditions, most_circuits
from reconf_gym.episodes.episodes import Episodes
from reconf_gym.episodes.script import Script, as_script
from reconf_gym.errors import InputError, of_type
from reconf_gym.io.progress import progress_bar
from reconf_gym.model.instance import Instance
from reconf_gym.model.network import PAPER, Network
from reconf_gym.model.schedule import Schedule
from reconf_gym.model.speed import SpeedLike, exact_speed
from reconf_gym.policies.compiled import SECONDS_BETWEEN_REPORTS, RulePlayer, share_moved
from reconf_gym.policies.policy import Actor, Policy, built_for
from reconf_gym.policies.rule import Rule, is_plain
from reconf_gym.replay.choosing import replay

_MOST_AT_ONCE = 256
_MOST_CELLS = 2**21  # episodes times their jobs, rows or nodes, in one batch

Progress = Callable[[float], None]


class Played(NamedTuple):
    schedule: Schedule
    hidden_jobs: int  # the most that the policy's rows hid at once


def play(
    policy: Any,
    episodes: Iterable[Script | Instance],
    conditions: Conditions | None = None,
    progress: Progress | None = None,
) -> Iterator[Played]:
    """Play episodes with a policy, and yield `(schedule, most jobs hidden at once)` for each.

    A `Rule` is played in compiled code, and sees every alive job. A batched policy plays many
    episodes together. It sees the rows of its `observation_space`, or else `max_jobs`.

    Args:
        policy: Anything that `Policy` takes.
        episodes: Instances, or scripts from `Scenario.draw`. Cut endless ones with `until`.
        conditions: The speed, network, limits and so on. The paper's model unless given.
        progress: Called now and then with how many episodes are done, fractions included.

    Examples:
        >>> from reconf_baselines import Pressure
        >>> instance = Instance.from_jobs([1, 1], [(0, 1, 3, 0)])
        >>> [schedule.flow_time for schedule, _ in play(Pressure(), [instance] * 2)]
        [3.0, 3.0]
    """
    policy, conditions, done = Policy.of(policy), conditions or Conditions(), 0
    is_compiled = _compiled_rule(policy, conditions) is not None
    announce = policy.sees_announced or bool(conditions.max_episode_steps)  # skipping saves steps
    rows = None if is_compiled else _rows_seen(policy, conditions)
    conditions = dataclasses.replace(conditions, max_jobs=rows, announce=announce)

    def report(more: float) -> None:
        if progress:
            progress(done + more)

    scripts = map(_finite, episodes)
    for fitted, alike in itertools.groupby(scripts, _fitter(policy, conditions)):
        if is_compiled and (policy.sees_announced or not (fitted.stages and announce)):
            results = _play_rule(policy, alike, fitted, report)
        else:
            batches = _batches(alike, fitted) if policy.batched else ([each] for each in alike)
            results = (x for batch in batches for x in _step_through(policy, batch, fitted, report))
        for result in results:
            done += 1
            yield result


def simulate(
    instance: Instance,
    policy: Any,
    speed: SpeedLike = 1,
    *,
    record: bool = False,
    network: Network | None = None,
    objective: str | None = None,
    max_rounds: int | None = None,
    progress: bool = True,
) -> Schedule:
    """Schedule an instance with a policy.

    A policy with an `observation_space` sees that many rows, and any other sees every alive job.

    Args:
        instance: The jobs.
        policy: A baseline, an agent, or anything that `Policy` takes.
        speed: Rounds in a slot.
        record: Keep each round's links, to read, check or draw.
        network: The paper's model unless given. If given, set-ups are counted.
        objective: As in `gym.make`; it tells an agent what to aim for, and the schedule gives
            every cost. Unless given, it is "coflow" if the instance has groups, and else "flow".
        max_rounds: The round at which to stop, leaving the schedule not `finished`. Unless
            given, it is where the env would truncate, which only an idling policy reaches.
        progress: Show a bar if the run takes more than a few seconds.

    Examples:
        >>> from reconf_baselines import HDF
        >>> simulate(Instance.from_jobs([1, 1], [(0, 1, 3, 0, 2)]), HDF()).flow_time
        6.0
    """
    policy, instance = Policy.of(policy), of_type("instance", instance, Instance)
    conditions = Conditions(
        speed=exact_speed(speed),
        objective=objective or ("coflow" if instance.has_groups else "flow"),
        network=PAPER if network is None else network,
        max_rounds=max_rounds,
        record=bool(record),
        count_setups=network is not None,
    )
    with progress_bar("simulate", 1, progress) as update:
        return next(play(policy, [instance], conditions, update)).schedule


def _compiled_rule(policy: Policy, conditions: Conditions) -> Rule | None:
    """Return a rule that plays the policy's links without Python, if there is one."""
    model: Any = policy.scheduler
    if conditions.max_episode_steps and policy.action_mode == "sequential":
        return None  # each link counts as a step
    if hasattr(model, "as_rule"):
        model = model.as_rule(conditions)
    return model if is_plain(model) and model.compiled else None


def _rows_seen(policy: Policy, conditions: Conditions) -> int | None:
    """The one place that decides how many jobs a policy sees. None is all of them."""
    if isinstance(policy.scheduler, Rule):
        return None
    return policy.rows or conditions.max_jobs


def _finite(episode: Script | Instance) -> Script:
    script = as_script(episode)
    if script.endless:
        raise InputError("an endless episode cannot be played to its end; cut it with until(slot)")
    return script


def _fitter(policy: Policy, conditions: Conditions) -> Callable[[Script], Conditions]:
    """Return a function that gives the conditions, with room for a script's nodes and degrees."""
    circuits = built_for(policy, "circuits") or 0
    shows_groups = conditions.groups or built_for(policy, "runs") is not None
    shows_stages = conditions.stages or built_for(policy, "announced") is not None
    fitted = functools.cache(functools.partial(dataclasses.replace, conditions))

    def fit(script: Script) -> Conditions:
        instance = script.instance
        nodes, degree = max(conditions.nodes or 0, len(instance.degrees)), instance.degrees.max()
        return fitted(
            nodes=nodes,
            max_degree=max(conditions.max_degree or 0, int(degree), -(-2 * circuits // nodes)),
            groups=shows_groups or instance.has_groups,
            stages=shows_stages or instance.has_stages,
        )

    return fit


def _play_rule(
    policy: Policy, scripts: Iterable[Script], conditions: Conditions, report: Progress
) -> Iterator[Played]:
    """An agent may have a rule for each kind of network, and an episode a network of its own."""
    for network, alike in itertools.groupby(scripts, lambda script: script.network):
        own = dataclasses.replace(conditions, network=network) if network else conditions
        rule, player = _compiled_rule(policy, own), None
        assert rule is not None
        for script in alike:
            schedule = replay(rule, script, conditions, report)
            if schedule is None:
                player = player or RulePlayer(rule, conditions)
                player.play(script, report)
                schedule = player.batch.schedule(0)
            yield Played(schedule, 0)


def _batches(scripts: Iterable[Script], conditions: Conditions) -> Iterator[list[Script]]:
    batch: list[Script] = []
    least = widest = max(conditions.max_jobs or 0, conditions.nodes or 0, most_circuits(conditions))
    for script in scripts:
        widest = max(widest, len(script.instance))
        if batch and (len(batch) == _MOST_AT_ONCE or (len(batch) + 1) * widest > _MOST_CELLS):
            yield batch
            batch, widest = [], max(least, len(script.instance))
        batch.append(script)
    if batch:
        yield batch


def _step_through(
    policy: Policy, scripts: Sequence[Script], conditions: Conditions, report: Progress
) -> list[Played]:
    """Ask the policy at every step. Ended episodes leave the batch, unless it carries a state."""
    model, count = policy.scheduler, len(scripts)
    padded = model is None
    episodes = Episodes(
        count if policy.batched else None, conditions, policy.action_mode, padded=padded
    )
    patience = model.patience(conditions.nodes or 0) if isinstance(model, Rule) else 1
    for env, script in enumerate(scripts):
        episodes._batch.start(env, script, patience)
        episodes._batch.clocks["terminated"][env] = not len(script.instance)
    actor = Actor(policy, count, lambda: episodes.action_masks(), episodes.fork)
    results: dict[int, Played] = {}
    places, observation = np.arange(count), episodes.observation()
    due = time.monotonic() + SECONDS_BETWEEN_REPORTS
    while True:
        clocks, ended = episodes._batch.clocks, episodes.ended
        running = len(ended) - np.count_nonzero(ended)
        if not running or (actor.state is None and 4 * running <= 3 * len(ended)):
            for env in np.flatnonzero(ended).tolist():
                hidden = int(clocks["most_hidden"][env])
                results[places[env]] = Played(episodes.schedule(env), hidden)
            if not running:
                break
            episodes, places = episodes.take(np.flatnonzero(~ended)), places[~ended]
            actor.starting, observation = actor.starting[~ended], episodes.observation()
        if time.monotonic() > due:
            due = time.monotonic() + SECONDS_BETWEEN_REPORTS
            moved = (share_moved(episodes._batch, env) for env in range(len(places)))
            report(count - len(places) + sum(moved))
        observation, _ = episodes._step(actor.act(observation))
        if policy._links_assumed:
            policy.require_meant_links(int(episodes._batch.clocks["clipped"].max()))
    return [results[place] for place in range(count)]
