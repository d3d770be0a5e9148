"""The offline optimum: start from the best baseline, bound it, and let a solver close the gap."""

import functools
import math
import time
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from reconf_baselines.offline.horizon import ALTERNATIVE, safe_windows
from reconf_baselines.offline.lagrangian import optimum_bound, relax
from reconf_baselines.offline.networks import require_paper
from reconf_baselines.offline.problem import EXACT_FLOATS, Problem, decimal, refuse_over
from reconf_baselines.offline.reordering import reordered
from reconf_baselines.rules import greedy, matching
from reconf_gym import InputError, Instance, Network, Schedule, simulate
from reconf_gym.errors import import_extra, one_of, real_number
from reconf_gym.toolkit import SpeedLike

MAX_ENTRIES = 400_000
MAX_TERMS = 10_000_000
SOLVERS = ("cp-sat", "highs")
STARTING_RULES = (
    greedy.HDF,
    greedy.ReleaseOrder,
    greedy.StretchedHDF,
    greedy.RemainingDensity,
    matching.DensityMatching,
    matching.MaxWeight,
    matching.Pressure,
    greedy.RandomOrder,
)
_PROOF_TOLERANCE = Fraction(1, 10**9)


@dataclass(frozen=True)
class Optimum:
    """The best schedule found, and what is known about the best there is."""

    schedule: Schedule
    """Recorded, and never worse than that of a baseline for the paper's model."""
    bound: float
    """A cost that no schedule beats."""
    proved: bool
    """Whether the bound has met the schedule's cost: to nine digits, and more closely than one
    round of the lightest job."""


def optimum(
    instance: Instance,
    time_limit: float = 10,
    *,
    speed: SpeedLike = 1,
    objective: str = "flow",
    network: Network = Network(),  # noqa: B008
    solver: str | None = None,
) -> Optimum:
    """Search for the best schedule, knowing every job in advance.

    Args:
        instance: The jobs.
        time_limit: About how many seconds to search for.
        speed: The schedule's speed.
        objective: "flow" or "completion". They have the same best schedule, so only the bound
            differs.
        network: Any but the paper's is refused.
        solver: "cp-sat" or "highs". The default is CP-SAT if OR-Tools is installed.

    Examples:
        >>> from reconf_gym import Instance
        >>> best = optimum(Instance.from_jobs([1, 1], [(0, 1, 2, 0), (0, 1, 1, 0)]))
        >>> best.schedule.flow_time, best.proved
        (4.0, True)
    """
    problem = Problem(instance, speed, objective)
    problem.require_jobs_alone("optimum")
    require_paper(network, "optimum")
    time_limit = real_number("time_limit", time_limit, 0, math.inf)
    solver = _installed(solver)
    refuse_over(MAX_ENTRIES, len(instance), "jobs", "optimum", ALTERNATIVE)
    best = simulate(instance, greedy.HDF(), speed, record=True)
    under_hdf = problem.rounds_alive(best)
    if (under_hdf == problem.fewest_rounds).all():
        return _result(problem, best, _weighted_rounds(problem, best))

    windows = safe_windows(problem, MAX_ENTRIES, "optimum")
    terms = windows @ problem.fewest_rounds.astype(np.float64)
    refuse_over(MAX_TERMS, terms, "terms in its constraints", "optimum", ALTERNATIVE)
    _compile_kernels()
    deadline = time.monotonic() + time_limit
    rivals = (simulate(instance, rule(), speed, record=True) for rule in STARTING_RULES)
    best = _cheapest(problem, *rivals)
    relaxation = relax(problem, under_hdf, deadline)  # given time, this is optimum_bound
    bound = relaxation.bound
    if bound < _weighted_rounds(problem, best):
        halfway = (time.monotonic() + deadline) / 2
        best = _cheapest(problem, best, reordered(problem, relaxation.rounds, halfway))
    if bound < _weighted_rounds(problem, best) and time.monotonic() < deadline:
        longest = relaxation.longest_stays(problem, _weighted_rounds(problem, best))
        windows = np.minimum(windows, longest).astype(np.int64)
        found, solver_bound = solve(problem, windows, best, solver, deadline)
        best, bound = _cheapest(problem, best, found), max(bound, solver_bound)
    return _result(problem, best, bound)


def solve(
    problem: Problem, windows: np.ndarray, start: Schedule, solver: str, deadline: float
) -> tuple[Schedule, Fraction]:
    """Return the solver's schedule, or `start` if it has none, and its bound in weighted rounds."""
    from reconf_baselines.offline import program, solvers
    from reconf_baselines.offline.grid import make_grid

    # Solvers take whole weights. Rounding down keeps their bound true for the real ones.
    weights = [decimal(weight) for weight in problem.weight.tolist()]
    finest = Fraction(float(problem.weight @ windows)) * 2 / EXACT_FLOATS
    unit = max(problem.weight_unit, finest)
    whole = np.array([weight // unit for weight in weights])
    rounded_off = sum(
        weight % unit * rounds
        for weight, rounds in zip(weights, problem.fewest_rounds.tolist(), strict=True)
    )

    grid = make_grid(problem, windows)
    run = solvers.cp_sat if solver == "cp-sat" else solvers.highs
    hint = program.to_values(problem, grid, start)
    values, bound = run(program.make_program(problem, grid, whole), hint, deadline)
    found = start if values is None else program.to_schedule(problem, grid, values)
    return found, bound * unit + rounded_off


@functools.cache
def _compile_kernels() -> None:
    """After an install, compiling would otherwise use up the first call's time limit."""
    queue = Instance.from_jobs([1, 1], [(0, 1, 1, 0)] * 2)
    optimum_bound(queue)
    for rule in STARTING_RULES:
        simulate(queue, rule())


def _installed(solver: str | None) -> str:
    if solver is not None and one_of("solver", solver, SOLVERS) == "highs":
        return solver
    try:
        import_extra("ortools.sat.python.cp_model", "ortools")
    except InputError:
        if solver is not None:
            raise
        return "highs"
    return "cp-sat"


def _weighted_rounds(problem: Problem, schedule: Schedule) -> Fraction:
    """Exactly, as a float sum would hide the light jobs behind the heavy ones."""
    weights, kind = np.unique(problem.weight, return_inverse=True)
    rounds = np.zeros(len(weights), np.int64)
    np.add.at(rounds, kind, problem.rounds_alive(schedule))
    terms = zip(weights.tolist(), rounds.tolist(), strict=True)
    return sum((decimal(weight) * count for weight, count in terms), Fraction(0))


def _cheapest(problem: Problem, *schedules: Schedule) -> Schedule:
    finished = (schedule for schedule in schedules if schedule.finished)
    return min(finished, key=lambda schedule: _weighted_rounds(problem, schedule))


def _result(problem: Problem, best: Schedule, bound: Fraction) -> Optimum:
    cost = _weighted_rounds(problem, best)
    gap = cost - bound
    if gap < 0:
        raise RuntimeError("the solver's bound is above a schedule's cost; try the other solver")
    proved = gap == 0 or gap < min(_PROOF_TOLERANCE * cost, Fraction(problem.weight.min()))
    return Optimum(best, problem.cost_bound(bound), proved)
