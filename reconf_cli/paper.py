"""`reconf-gym paper`."""

from pathlib import Path

from reconf_cli.options import Flag, Loading, Names
from reconf_cli.streams import stdout_kept_for_results


def paper(
    *, out: Path, policy: Names = None, loading: Loading | None = None, quick: Flag = False
) -> None:
    """Reproduce the paper's results as figures, their data and a page.

    Parameters
    ----------
    out
        The folder to write to.
    policy
        Policies to show beside HDF and Pressure on the lower bound. The shipped agent universal
        unless given.
    quick
        Use a few small instances, to see the output in seconds.
    """
    from reconf_baselines import reproduce_paper
    from reconf_cli.policies import named_policy

    with stdout_kept_for_results():
        policies = {source: named_policy(source, loading) for source in policy or ["universal"]}
        page = reproduce_paper(out, policies, quick=quick, progress=True)
    print(page)
