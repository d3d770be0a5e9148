"""`reconf-gym worst-case`."""

import re
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from reconf_cli.options import Names

Weights = Annotated[tuple[float, ...], Parameter(consume_multiple=True, negative=())]


def worst_case(
    *,
    out: Path,
    policy: Names = None,
    jobs: int = 8,
    nodes: int | None = None,
    max_degree: int = 2,
    max_size: int = 4,
    weights: Weights = (1, 2, 4, 8),
    steps: int = 2000,
    searches: int = 3,
    seed: int = 0,
) -> None:
    """Search for small instances on which a policy is far from the optimum, and save them.

    Parameters
    ----------
    out
        The folder for the instances. Replay one with --trace FILE.
    policy
        Baselines, shipped or stored agents, or module:name. HDF unless given.
    jobs
        Jobs in an instance.
    nodes
        Nodes in an instance. Those that the policy was built for, or else 4.
    max_degree
        The largest degree of a node.
    max_size
        The largest size of a job.
    weights
        The weights that a job may have.
    steps
        Instances to try in each search.
    searches
        Independent searches for each policy. Each saves one file.
    seed
        The first search's seed. The next ones count up from it.
    """
    import reconf_baselines
    from reconf_cli.policies import named_policy
    from reconf_gym import simulate
    from reconf_gym.errors import whole_number
    from reconf_gym.files import require_writable_folder
    from reconf_gym.text import markdown_table

    seeds = range(seed, seed + whole_number("searches", searches, 1, 10_000))
    policies = {source: named_policy(source) for source in policy or ["HDF"]}
    require_writable_folder(out)
    rows = []
    for (source, model), stem in zip(policies.items(), _file_stems(list(policies)), strict=True):
        for search in seeds:
            case = reconf_baselines.worst_case(
                model,
                jobs=jobs,
                nodes=nodes,
                max_degree=max_degree,
                max_size=max_size,
                weights=weights,
                steps=steps,
                seed=search,
                progress=True,
            )
            path = out / f"{stem}-{search}.json"
            case.instance.save(path)
            best = case.optimum.schedule.flow_time
            hdf = simulate(case.instance, reconf_baselines.HDF()).flow_time
            costs = f"{case.schedule.flow_time:g}", f"{best:g}"
            ratio = f"{case.ratio:.3f}" + ("" if case.optimum.proved else " or more")
            rows.append([source, *costs, ratio, f"{hdf / best:.3f}", path.name])
    header = "policy", "flow time", "optimum", "ratio", "HDF's ratio", "file"
    print(markdown_table(header, rows), end="")


def _file_stems(sources: list[str]) -> list[str]:
    """Name files after their policies, numbered if two would share a name."""
    stems = [re.sub(r"\W+", "-", Path(source).name).strip("-") or "policy" for source in sources]
    if len({stem.lower() for stem in stems}) == len(stems):
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
