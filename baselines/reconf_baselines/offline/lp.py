"""The paper's linear program, and its correction for whole rounds."""

import math
from fractions import Fraction

import numpy as np

from reconf_baselines.offline.horizon import safe_windows
from reconf_baselines.offline.networks import bound_on
from reconf_baselines.offline.problem import Problem, safe_difference
from reconf_gym import Instance, Network
from reconf_gym.toolkit import SpeedLike

MAX_ENTRIES = 400_000


def lp_bound(
    instance: Instance,
    speed: SpeedLike = 1,
    *,
    objective: str = "flow",
    network: Network = Network(),  # noqa: B008
    as_printed: bool = False,
) -> float:
    """Return the LP's bound on the optimum. `optimum_bound` is faster and usually tighter.

    The paper's LP charges a unit only for the rounds before the one in which it moves. This one
    also charges that round, and the least time that a unit waits for the rest of its job.

    Args:
        instance: The jobs.
        speed: The speed of the schedules to bound.
        objective: "flow" or "completion".
        network: The hardware, treated as in `optimum_bound`.
        as_printed: Leave out both corrections, as the paper does.

    Examples:
        >>> from reconf_gym import Instance
        >>> triangle = Instance.from_jobs([1, 1, 1], [(0, 1, 1, 0), (1, 2, 1, 0), (0, 2, 1, 0)])
        >>> round(lp_bound(triangle), 6), round(lp_bound(triangle, as_printed=True), 6)
        (4.5, 1.5)
    """
    problem = Problem(instance, speed, objective)
    problem.require_jobs_alone("lp_bound")

    def solve(problem: Problem) -> Fraction:
        waiting = _least_waiting(problem) if len(instance) else 0.0
        correction = 0.0 if as_printed else math.fsum(problem.weight * (1 + unit_lead(problem)))
        return Fraction(waiting + correction)

    return problem.cost_bound(bound_on(network, problem, solve))


def unit_lead(problem: Problem) -> np.ndarray:
    """Return kappa: the fewest rounds by which a job's average unit moves before its last."""
    size, width = problem.instance.size, problem.width
    full, rest = np.divmod(size, width)
    return (width * full * (full - 1.0) / 2 + full * rest) / size


def _least_waiting(problem: Problem) -> float:
    windows = safe_windows(problem, MAX_ENTRIES, "lp_bound")

    from scipy import optimize, sparse

    from reconf_baselines.offline.grid import make_grid

    grid, size = make_grid(problem, windows), problem.instance.size
    density = problem.weight / size
    charge = density[grid.job] * grid.age
    scale = density.max() / 1000  # the solver's tolerances are absolute
    moved = sparse.csr_array((np.ones(len(grid.job)), (grid.job, np.arange(len(grid.job)))))
    result = optimize.linprog(charge / scale, grid.usage, grid.capacity, moved, size)
    if not result.success:
        raise RuntimeError(f"HiGHS did not solve the LP: {result.message}")

    # The solver's value may be high by its tolerance. The bound that its prices give cannot be.
    price = np.maximum(-result.ineqlin.marginals * scale, 0)
    cheapest = np.minimum.reduceat(charge + grid.usage.T @ price, grid.first)
    return max(0.0, safe_difference(size * cheapest, grid.capacity * price))
