"""`reconf-gym render`: an animation or a timeline, of policies or of saved schedules."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from reconf_cli.options import Loading, Names, Problem

if TYPE_CHECKING:
    from reconf_gym import Schedule

_ANIMATION, _TIMELINES = ".gif", (".png", ".pdf", ".svg")


def render(
    *,
    out: Path,
    problem: Problem | None = None,
    policy: Names = None,
    loading: Loading | None = None,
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
    from reconf_gym.io import Output

    animated = one_of("--out ending", out.suffix.lower(), (_ANIMATION, *_TIMELINES)) == _ANIMATION
    if animated and rows is not None:
        raise InputError(f"--rows is for a timeline, but {out} is an animation")
    if not animated and (max_frames, fps) != (None, None):
        raise InputError(f"--max-frames and --fps are for an animation, but {out} is a timeline")
    problem, output = problem or Problem(), Output(out.parent, out.name)
    keywords = problem.keywords
    if not schedule:
        schedules, objective = _played(problem, policy, loading, animated, seed or 0, stop)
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
    with output.draft() as draft:
        if animated:
            plots.save_animation(schedules, draft / out.name, progress=True, **given)
        else:
            plots.plot_timeline(schedules, draft / out.name, **given)
    print(out)


def _played(
    problem: Problem,
    sources: Names,
    loading: Loading | None,
    animated: bool,
    seed: int,
    stop: float | None,
) -> tuple[dict[str, "Schedule"], str]:
    """Return each policy's schedule, and the env's objective."""
    from reconf_baselines.evaluation.arena import arena_for
    from reconf_cli.policies import named_policies
    from reconf_gym import Policy
    from reconf_gym.errors import InputError, policy_errors, real_number, whole_number
    from reconf_gym.io import progress_bar
    from reconf_gym.toolkit import limits

    arena = arena_for(problem.env_id, problem.keywords | {"record": True})
    script = arena.script(0, whole_number("seed", seed, 0, limits.MAX_SEED))
    if script.endless:
        if stop is None:
            raise InputError("this traffic is endless, so say with --stop how much to draw")
        script = script.until(math.ceil(real_number("stop", stop, 0, limits.MAX_RELEASE)))
    rival = "BatchPressure" if arena.conditions.network.delay else "Pressure"
    policies = named_policies(sources or (["HDF", rival] if animated else ["HDF"]), loading)
    if len(policies) > limits.MAX_PICTURED:
        raise InputError(
            f"a picture holds 1 to {limits.MAX_PICTURED} policies, not {len(policies)}"
        )
    for name, found in policies.items():
        if isinstance(found, list):
            raise InputError(f"the label {name} is given to {len(found)} policies; use one each")
    schedules = {}
    for name, found in policies.items():
        with policy_errors(f"policy {name!r} failed"), progress_bar(f"Playing {name}", 1) as update:
            schedule, hidden = next(arena.play(Policy.of(found), [script], seed, update))
        schedules[f"{name} (too few rows)" if hidden else name] = schedule
    return schedules, arena.conditions.objective


def _loaded(paths: list[str]) -> dict[str, "Schedule"]:
    from reconf_gym import Schedule

    names = [Path(path).name.removesuffix(".gz").removesuffix(".json") for path in paths]
    if len(set(names)) < len(names):
        names = paths
    return {name: Schedule.load(path) for name, path in zip(names, paths, strict=True)}
