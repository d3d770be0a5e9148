"""`reconf-gym render`: an animation or a timeline, of policies or of saved schedules."""

import dataclasses
import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from reconf_cli.options import Names, Problem

if TYPE_CHECKING:
    from reconf_gym import Schedule
    from reconf_gym.toolkit import Conditions, Script

_ANIMATION, _TIMELINES = ".gif", (".png", ".pdf", ".svg")


def render(
    *,
    out: Path,
    problem: Problem | None = None,
    policy: Names = None,
    schedule: Names = None,
    seed: int | None = None,
    start: float | None = None,
    stop: float | None = None,
    max_frames: Annotated[int | None, Parameter(group="Animation")] = None,
    fps: Annotated[float | None, Parameter(group="Animation")] = None,
    rows: Annotated[str | None, Parameter(group="Timeline")] = None,
) -> None:
    """Draw an animation of policies side by side on one episode, or a timeline.

    Parameters
    ----------
    out
        A .gif for an animation; a .png, .pdf or .svg for a timeline.
    policy
        Up to four policies, each a name, a path or LABEL=SOURCE. Unless given, HDF, and in an
        animation also Pressure, or with a delay BatchPressure.
    schedule
        Files written by Schedule.save, to draw instead of playing an episode.
    seed
        The episode's seed. 0 unless given.
    start
        The first time to show, in slots.
    stop
        The last time to show, in slots. Endless traffic needs it, and stops arriving then.
    max_frames
        The most frames. A longer episode shows evenly spaced rounds. 200 unless given.
    fps
        Frames in a second. 4 unless given.
    rows
        nodes (the default) or jobs.
    """
    from reconf_gym import plots
    from reconf_gym.errors import InputError, one_of

    animated = one_of("--out ending", out.suffix.lower(), (_ANIMATION, *_TIMELINES)) == _ANIMATION
    if animated and rows is not None:
        raise InputError(f"--rows is for a timeline, but {out} is an animation")
    if not animated and (max_frames, fps) != (None, None):
        raise InputError(f"--max-frames and --fps are for an animation, but {out} is a timeline")
    problem = problem or Problem()
    keywords = problem.keywords
    if not schedule:
        schedules, objective = _played(problem, policy, animated, seed or 0, stop)
    elif policy or seed is not None or problem.env or keywords.keys() - {"objective"}:
        raise InputError("--schedule draws saved files, so it takes no policy, seed, env or trace")
    else:
        schedules, objective = _loaded(schedule), keywords.get("objective", "flow")
    options: dict[str, Any] = {
        "start": start,
        "stop": stop,
        "max_frames": max_frames,
        "fps": fps,
        "rows": rows,
    }
    given = {name: value for name, value in options.items() if value is not None}
    given["objective"] = objective
    if animated:
        plots.save_animation(schedules, out, progress=True, **given)
    else:
        plots.plot_timeline(schedules, out, **given)
    print(out)


def _played(
    problem: Problem, sources: Names, animated: bool, seed: int, stop: float | None
) -> tuple[dict[str, "Schedule"], str]:
    """Return each policy's schedule, and the env's objective."""
    from reconf_cli.policies import named_policies
    from reconf_gym import Policy
    from reconf_gym.errors import InputError, policy_errors, real_number, whole_number
    from reconf_gym.toolkit import core_of, limits, make_env, require_mode

    env = core_of(make_env(problem.env_id, problem.keywords))
    env.reset(seed=whole_number("seed", seed, 0, limits.MAX_SEED))
    script, conditions = env.script, dataclasses.replace(env.scenario.conditions, record=True)
    if script.endless:
        if stop is None:
            raise InputError("this traffic is endless, so say with --stop how much to draw")
        script = script.until(math.ceil(real_number("stop", stop, 0, limits.MAX_RELEASE)))
    rival = "BatchPressure" if conditions.network.delay else "Pressure"
    policies = named_policies(sources or (["HDF", rival] if animated else ["HDF"]))
    if len(policies) > limits.MAX_PICTURED:
        raise InputError(
            f"a picture holds 1 to {limits.MAX_PICTURED} policies, not {len(policies)}"
        )
    for name, found in policies.items():
        if isinstance(found, list):
            raise InputError(f"the label {name} is given to {len(found)} policies; use one each")
    schedules = {}
    for name, found in policies.items():
        with policy_errors(f"policy {name!r} failed"):
            require_mode(Policy.of(found), problem.keywords.get("action_mode"))
            schedules[name] = _recorded(name, found, script, conditions)
    return schedules, conditions.objective


def _recorded(name: str, policy: Any, script: "Script", conditions: "Conditions") -> "Schedule":
    from reconf_gym.io import progress_bar
    from reconf_gym.toolkit import play

    with progress_bar(f"Playing {name}", 1) as update:
        schedule, hidden = next(play(policy, [script], conditions, update))
    if hidden:
        warnings.warn(f"max_jobs hid up to {hidden:,} jobs from {name}", stacklevel=1)
    return schedule


def _loaded(paths: list[str]) -> dict[str, "Schedule"]:
    from reconf_gym import Schedule

    names = [Path(path).name.removesuffix(".gz").removesuffix(".json") for path in paths]
    if len(set(names)) < len(names):
        names = paths
    return {name: Schedule.load(path) for name, path in zip(names, paths, strict=True)}
