"""Linear Pyomo models as matrices, solved by HiGHS."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from sourceplan.data.arrays import Array
from sourceplan.results.status import Status
from sourceplan.solve.solvers.failures import failed_solve
from sourceplan.solve.solvers.pyomo import Fault

SOLVER = f"HiGHS {version('highspy')} (highspy)"
STATUSES = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
}


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x + offset` with `x` and `matrix @ x` within their limits."""

    cost: Array
    lower: Array
    upper: Array
    matrix: sparse.csc_array
    row_lower: Array
    row_upper: Array
    offset: float = 0.0
    integer: tuple[int, ...] = ()


def compile_model(model: pyo.ConcreteModel, keep: Sequence[Any] = ()) -> tuple[Program, list[Any]]:
    """Put a linear model in matrix form, and list the Pyomo variable of each column.

    The variables in `keep` come first, whether or not the model uses them.
    """
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    columns = list({id(variable): variable for variable in (*keep, *form.columns)}.values())
    position = {id(variable): n for n, variable in enumerate(columns)}
    used = len(form.columns)
    spread = sparse.csr_array(
        (np.ones(used), (range(used), [position[id(variable)] for variable in form.columns])),
        shape=(used, len(columns)),
    )
    side, rhs = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, dtype=float)
    lower, upper = limits_of(columns)
    program = Program(
        cost=np.asarray((form.c @ spread).sum(axis=0), dtype=float),
        lower=lower,
        upper=upper,
        matrix=sparse.csc_array(form.A @ spread),
        row_lower=np.where(side <= 0, rhs, -np.inf),
        row_upper=np.where(side >= 0, rhs, np.inf),
        offset=float(np.sum(form.c_offset)),
        integer=tuple(n for n, column in enumerate(columns) if column.is_integer()),
    )
    return program, columns


def limits_of(variables: Sequence[Any]) -> tuple[Array, Array]:
    """Give the lower and the upper bounds of Pyomo variables."""
    return (
        np.array([-np.inf if each.lb is None else each.lb for each in variables], dtype=float),
        np.array([np.inf if each.ub is None else each.ub for each in variables], dtype=float),
    )


def silent(**options: object) -> highspy.Highs:
    """Make a new HiGHS that prints nothing and uses one thread."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def load(program: Program, **options: object) -> highspy.Highs:
    """Load `program` into a new, silent HiGHS."""
    highs = silent(**options)
    put(highs, program)
    return highs


def put(highs: highspy.Highs, program: Program) -> None:
    """Replace the model that HiGHS holds. Arrays pass many times quicker this way than in a `HighsLp`."""
    matrix, whole = program.matrix, np.zeros(len(program.cost), dtype=np.int32)
    whole[list(program.integer)] = 1
    sizes = (*reversed(matrix.shape), matrix.nnz)
    form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), program.offset)
    vectors = (program.cost, program.lower, program.upper, program.row_lower, program.row_upper)
    highs.passModel(*sizes, *form, *vectors, matrix.indptr, matrix.indices, matrix.data, whole)


def run(highs: highspy.Highs, deadline: float) -> Status | Fault:
    """Solve until `deadline` on the monotonic clock, and tell how the run ended."""
    # HiGHS counts its limit over all the runs of one instance.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.monotonic(), 0.0))
    # HiGHS keeps a pool of threads for each calling thread, and refuses a run that asks for another size.
    # The user's own solves may come before or after ours, so take no pool over and leave none behind.
    highspy.Highs.resetGlobalScheduler(True)
    highs.run()
    highspy.Highs.resetGlobalScheduler(True)
    status = highs.getModelStatus()
    return STATUSES.get(status) or Fault(highs.modelStatusToString(status).lower())


def optimum(highs: highspy.Highs, deadline: float) -> bool:
    """Solve a problem that must have an optimum. False means that time ran out first."""
    status = run(highs, deadline)
    if status not in STATUSES.values():
        # A warm start can stall on rounding errors where a cold one does not.
        highs.clearSolver()
        status = run(highs, deadline)
    if status not in STATUSES.values():
        raise failed_solve(highs, SOLVER, status)
    return status == Status.OPTIMAL
