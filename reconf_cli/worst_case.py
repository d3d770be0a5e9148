"""`reconf-gym worst-case`."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from reconf_cli.options import Loading, Names
from reconf_cli.streams import stdout_kept_for_results

Weights = Annotated[tuple[float, ...], Parameter(consume_multiple=True, negative=())]


def worst_case(
    *,
    out: Path,
    policy: Names = None,
    loading: Loading | None = None,
    jobs: int = 8,
    nodes: int | None = None,
    max_degree: int = 2,
    max_size: int = 4,
    weights: Weights = (1, 2, 4, 8),
    steps: int = 2000,
    searches: int = 3,
    seed: int = 0,
) -> int:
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
    from reconf_baselines.evaluation.markup import markdown_table
    from reconf_cli.policies import named_policy
    from reconf_gym.errors import PolicyFailure, whole_number
    from reconf_gym.io import Output

    seeds = range(seed, seed + whole_number("searches", searches, 1, 10_000))
    search = partial(
        reconf_baselines.worst_case,
        jobs=jobs,
        nodes=nodes,
        max_degree=max_degree,
        max_size=max_size,
        weights=weights,
        steps=steps,
        progress=True,
    )
    sources = list(dict.fromkeys(policy or ["HDF"]))
    stems = _file_stems(sources)
    names = (f"{stem}-{each}.json" for stem in stems for each in seeds)
    outputs = {name: Output(out, name, proof=(name, b'"reconf-gym instance"')) for name in names}
    rows, failed = [], False
    with stdout_kept_for_results():
        models = [named_policy(source, loading) for source in sources]
        for source, model, stem in zip(sources, models, stems, strict=True):
            try:
                for each in seeds:
                    case, name = search(model, seed=each), f"{stem}-{each}.json"
                    with outputs[name].draft() as draft:
                        case.instance.save(draft / name)
                    rows.append([source, *_figures(case), name])
            except PolicyFailure as failure:
                warnings.warn(f"{source}: {failure}", stacklevel=1)
                failed = True
    header = "policy", "flow time", "optimum", "ratio", "HDF's ratio", "file"
    print(markdown_table(header, rows), end="")
    return int(failed)


def _figures(case: Any) -> list[str]:
    from reconf_baselines import HDF
    from reconf_gym import simulate

    best, hdf = case.optimum.schedule.flow_time, simulate(case.instance, HDF()).flow_time
    ratio = f"{case.ratio:.3f}" + ("" if case.optimum.proved else " or more")
    return [f"{case.schedule.flow_time:g}", f"{best:g}", ratio, f"{hdf / best:.3f}"]


def _file_stems(sources: list[str]) -> list[str]:
    """Name files after their policies, numbered if two would share a name."""
    stems = [re.sub(r"\W+", "-", Path(source).name).strip("-") or "policy" for source in sources]
    if len({stem.lower() for stem in stems}) == len(stems):
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
