"""The scene of an episode that is being played."""

import numpy as np

from reconf_gym.episodes.batch import Batch
from reconf_gym.plots.scene import Hardware, Pairs, Scene, counted, round_name, slots


def live_scene(batch: Batch, env: int) -> tuple[Scene, str, str]:
    """Return an episode's scene, its clock, and which round the links belong to.

    They are the links being placed in sequential mode, or else those played last.
    """
    instance = batch.origins[env].script.instance  # for its nodes
    clock, speed = batch.clocks[env], batch.conditions.speed
    alive = batch.jobs[env, : clock["alive"]]
    now, last = int(clock["round"]), int(clock["charged_until"]) - 1
    # Without a delay it makes no difference which circuits stand.
    circuits = batch.circuits[env, : clock["circuits"] if clock["delay"] else 0]
    standing = Pairs(circuits["low"], circuits["high"], np.ones(len(circuits), np.int64))
    links = _of_jobs(batch.jobs[env, : clock["visible"]], "links")
    if len(links.amount):
        carrying = _of_jobs(alive, "links")
        setting_up = idle = packets = links.select(slice(0))
        if clock["delay"]:
            claimed, setting_up = _split(links, standing.select(circuits["ready"] <= now))
            carrying, idle = _split(claimed, carrying)
        caption = f"placed so far in {round_name(now, speed)}"
    else:
        played, is_ready = batch.last_played(env), circuits["ready"] <= last
        links, carrying, packets = (_of_jobs(played, x) for x in ("links", "carrying", "packets"))
        setting_up = standing.select(~is_ready)
        _, idle = _split(standing.select(is_ready), carrying)
        caption = f"played in {round_name(last, speed)}" if last >= 0 else "played yet"
    is_paper = clock["circuit_rate"] == 1 and not (clock["delay"] or clock["packet_rate"])
    scene = Scene(
        instance.degrees,
        instance.node_names,
        _of_jobs(alive, "remaining"),
        alive["weight"].sum(),
        carrying,
        None if is_paper else Hardware(setting_up, idle, packets),
    )
    ending = ", truncated" if clock["truncated"] else ", all done" if clock["terminated"] else ""
    return (
        scene,
        f"Time {slots(now / speed)}{ending}",
        f"{counted(int(links.amount.sum()), 'link')} {caption}",
    )


def _of_jobs(jobs: np.ndarray, field: str) -> Pairs:
    return Pairs(jobs["src"], jobs["dst"], jobs[field]).select(jobs[field] > 0)


def _split(pairs: Pairs, matches: Pairs) -> tuple[Pairs, Pairs]:
    """Return as much of each pair's amount as `matches` has too, and the rest."""
    u, v, amount = pairs.merged()
    most = {(low, high): count for low, high, count in zip(*matches.merged(), strict=True)}
    found = np.minimum(amount, np.array([most.get(x, 0) for x in zip(u, v, strict=True)], np.int64))
    return Pairs(u, v, found).select(found > 0), Pairs(u, v, amount - found).select(amount > found)
