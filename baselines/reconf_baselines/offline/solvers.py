"""CP-SAT and HiGHS behind one signature. Each runs on one thread."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from reconf_baselines.offline.program import Program
from reconf_gym.errors import import_extra

_HIGHS_LARGEST_COST = 2**24  # above this its absolute tolerances drown in rounding
_HIGHS_TOLERANCE = 1e-3  # a thousand times its own absolute gap


class Answer(NamedTuple):
    values: np.ndarray | None
    """The best solution found, if any."""
    bound: int
    """No solution costs less."""


def cp_sat(program: Program, hint: np.ndarray, deadline: float) -> Answer:
    cp_model = import_extra("ortools.sat.python.cp_model", "ortools")
    model = cp_model.CpModel()
    proto = model.Proto()
    for low, high in zip(program.low.tolist(), program.high.tolist(), strict=True):
        proto.variables.add().domain.extend((low, high))
    columns, coefficients = program.matrix.indices.tolist(), program.matrix.data.tolist()
    rows = zip(
        itertools.pairwise(program.matrix.indptr.tolist()), program.limit.tolist(), strict=True
    )
    for row, ((start, stop), limit) in enumerate(rows):
        if time.monotonic() > deadline:
            return Answer(None, 0)
        linear = proto.constraints.add().linear
        linear.vars.extend(columns[start:stop])
        linear.coeffs.extend(coefficients[start:stop])
        linear.domain.extend((limit if row < program.equalities else cp_model.INT_MIN, limit))
    charged = np.flatnonzero(program.cost)
    proto.objective.vars.extend(charged.tolist())
    proto.objective.coeffs.extend(program.cost[charged].tolist())
    proto.solution_hint.vars.extend(range(len(hint)))
    proto.solution_hint.values.extend(hint.tolist())

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = _seconds_left(deadline)
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2  # the proofs come from the LP
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status == cp_model.UNKNOWN:
        return Answer(None, 0)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT rejected the model: {solver.status_name(status)}")
    values = np.array(list(solver.response_proto.solution))
    return Answer(values, math.floor(solver.best_objective_bound))


def highs(program: Program, hint: np.ndarray, deadline: float) -> Answer:
    """SciPy passes no starting point to HiGHS, so `hint` only sets the scale of the costs."""
    from scipy import optimize

    scale = max(1.0, float(program.cost @ hint) / _HIGHS_LARGEST_COST)
    floor = np.where(np.arange(len(program.limit)) < program.equalities, program.limit, -np.inf)
    result = optimize.milp(
        program.cost / scale,
        integrality=np.ones(len(program.cost)),
        bounds=optimize.Bounds(program.low, program.high),
        constraints=optimize.LinearConstraint(program.matrix, floor, program.limit),
        options={"time_limit": _seconds_left(deadline), "mip_rel_gap": 0},
    )
    if result.status > 1:  # 0 is optimal and 1 is out of time
        raise RuntimeError(f"HiGHS rejected the model: {result.message}")
    if result.x is None:
        return Answer(None, 0)
    bound = max(0.0, result.mip_dual_bound - _HIGHS_TOLERANCE)
    return Answer(np.rint(result.x).astype(np.int64), math.ceil(bound * scale))


def _seconds_left(deadline: float) -> float:
    return max(0.0, deadline - time.monotonic())
