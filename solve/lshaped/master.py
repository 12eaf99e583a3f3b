"""The master problem of the decomposition: the first stage, and cuts under the scenarios' costs."""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import Aversion
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.failures import failed_solve
from sourceplan.solve.solvers.linear import run_interruptibly

MOST_GROUPS = 50
MOST_NODES = 200


class Master:
    """Columns are the first stage, then an estimate of the mean cost of each group of scenarios.

    It is held twice, so that each copy stays warm: one inside the trust region gives the next plan, and one
    without it gives the bound.
    """

    def __init__(self, first: highs.Program, chances: Array, aversion: Aversion) -> None:
        self.first, self.size = first, len(first.cost)
        # CVaR needs each scenario's own cost.
        groups = len(chances) if aversion.weight else min(len(chances), MOST_GROUPS)
        group_of = np.arange(len(chances)) * groups // len(chances)
        group_chances = np.bincount(group_of, chances).astype(float)
        self.group_means = sparse.csr_array(
            (chances / group_chances[group_of], (group_of, range(len(chances))))
        )
        self.program = _with_estimates(first, group_chances, aversion)
        self.boxed, self.free = highs.load(self.program), highs.load(self.program)
        self.columns = np.arange(self.size, dtype=np.int32)

    def add_cuts(self, x: Array, costs: Array, slopes: Array) -> None:
        """From each scenario's cost and slope at `x`."""
        slope, groups = self.group_means @ slopes, self.group_means.shape[0]
        floor = self.group_means @ costs - slope @ x
        rows = sparse.hstack([sparse.csr_array(-slope), sparse.eye_array(groups)], format="csr")
        for solver in (self.boxed, self.free):
            solver.addRows(
                groups, floor, np.full(groups, np.inf), rows.nnz, rows.indptr[:-1], rows.indices, rows.data
            )

    def propose(self, lower: Array, upper: Array, deadline: float) -> tuple[float, Array] | None:
        """The estimate's least value in a trust region, and where. `None` means that time ran out."""
        return self._within(self.boxed, lower, upper, deadline)

    def bound(self, lower: Array, upper: Array, deadline: float) -> float | None:
        """The same value alone, for limits that change seldom."""
        solved = self._within(self.free, lower, upper, deadline)
        return None if solved is None else solved[0]

    def choose(self, tolerance: float, deadline: float) -> tuple[float, Array | None]:
        """With the binaries kept whole: a proven bound, and the best first stage found."""
        solver = highs.load(self.program, mip_rel_gap=tolerance, mip_max_nodes=MOST_NODES)
        solver.passModel(self.free.getLp())
        solver.changeColsBounds(self.size, self.columns, self.first.lower, self.first.upper)
        highs.make_integer(solver, self.first.integer)
        status = run_interruptibly(solver, deadline)
        if status not in ("optimal", "time limit", "solution limit reached"):
            raise failed_solve(solver, highs.SOLVER, status)
        info = solver.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return info.mip_dual_bound, self._first_stage(solver) if found else None

    def _within(
        self, solver: highspy.Highs, lower: Array, upper: Array, deadline: float
    ) -> tuple[float, Array] | None:
        solver.changeColsBounds(self.size, self.columns, lower, upper)
        if not highs.optimum(solver, deadline):
            return None
        return solver.getObjectiveValue(), np.clip(self._first_stage(solver), lower, upper)

    def _first_stage(self, solver: highspy.Highs) -> Array:
        return np.array(solver.getSolution().col_value[: self.size])


def _with_estimates(first: highs.Program, chances: Array, aversion: Aversion) -> highs.Program:
    """Under risk aversion, a threshold and each scenario's excess over it follow the estimates."""
    count, cost = len(chances), [first.cost, (1 - aversion.weight) * chances]
    tail = sparse.csc_array((0, count))
    if aversion.weight:
        cost += [np.array([aversion.weight]), aversion.tail_factor * chances]
        tail = sparse.hstack([-sparse.eye_array(count), np.ones((count, 1)), sparse.eye_array(count)])
    rows, columns = tail.shape
    return replace(
        first,
        cost=np.concatenate(cost),
        lower=np.append(first.lower, np.zeros(columns)),
        upper=np.append(first.upper, np.full(columns, np.inf)),
        matrix=sparse.block_diag([first.matrix, tail], format="csc"),
        row_lower=np.append(first.row_lower, np.zeros(rows)),
        row_upper=np.append(first.row_upper, np.full(rows, np.inf)),
        integer=(),
    )
