"""Each scenario's relaxed cost at a fixed plan, and its slope, from one warm HiGHS instance."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.sample import Sample
from sourceplan.solve.lshaped.matrix import Template
from sourceplan.solve.solvers import highs

LOOSE = 1e-3
"""The infeasibility that a retry accepts, in units where a month's use is 100."""


class Subproblems:
    """Scenarios share a matrix and differ in their limits, so each keeps only its last basis.

    A row that limits a single variable, as nearly half of them do, is passed as that variable's bound.
    """

    def __init__(self, template: Template, sample: Sample) -> None:
        self.template = template
        recourse = template.recourse
        matrix = sparse.csr_array(recourse.matrix)
        self.floors, self.floored = _bounding_rows(matrix, recourse.row_lower, recourse.row_upper)
        self.caps, self.capped = _bounding_rows(matrix, recourse.row_upper, recourse.row_lower)
        self.kept = np.setdiff1d(np.arange(matrix.shape[0]), [*self.floors, *self.caps])
        self.rows, self.columns = (np.arange(n, dtype=np.int32) for n in (len(self.kept), matrix.shape[1]))
        reduced = replace(
            recourse,
            matrix=sparse.csc_array(matrix[self.kept]),
            row_lower=recourse.row_lower[self.kept],
            row_upper=recourse.row_upper[self.kept],
        )
        # The matrix needs no scaling, and a warm solve takes too few steps to repay steepest edge.
        self.solver = highs.load(reduced, simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1)
        self.bases: dict[int, Any] = {}
        self.constants = [template.constants(sample.scenario(s)) for s in range(len(sample))]

    def solve(self, scenario: int, x: Array, deadline: float) -> tuple[float, Array] | None:
        """The cost and a subgradient, or `None` if time runs out."""
        template, solver, recourse = self.template, self.solver, self.template.recourse
        factors = template.factor * self.constants[scenario][template.constant]
        shift = template.shift(factors, x)
        row_lower, row_upper = recourse.row_lower - shift, recourse.row_upper - shift
        lower, upper = recourse.lower.copy(), recourse.upper.copy()
        upper[self.capped] = np.maximum(row_upper[self.caps], 0)
        lower[self.floored] = np.maximum(row_lower[self.floors], 0)
        solver.changeColsBounds(len(self.columns), self.columns, np.minimum(lower, upper), upper)
        solver.changeRowsBounds(len(self.rows), self.rows, row_lower[self.kept], row_upper[self.kept])
        if template.costs_vary:
            solver.changeColsCost(len(self.columns), self.columns, template.costs @ self.constants[scenario])
        if scenario in self.bases:
            solver.setBasis(self.bases[scenario])
        if not self._optimum(deadline):
            return None
        self.bases[scenario] = solver.getBasis()
        solution, duals = solver.getSolution(), np.zeros(len(shift))
        reduced_cost = np.array(solution.col_dual)
        duals[self.kept] = solution.row_dual
        duals[self.caps] = np.minimum(reduced_cost[self.capped], 0)
        duals[self.floors] = np.maximum(reduced_cost[self.floored], 0) * (row_lower[self.floors] >= 0)
        return solver.getObjectiveValue(), template.slope(factors, duals)

    def _optimum(self, deadline: float) -> bool:
        """The master keeps its rows only to a tolerance, which an order magnifies into a small infeasibility.

        A cut needs only the dual to be feasible, so it holds however loosely the rows are kept.
        """
        if highs.run(self.solver, deadline) == "optimal":
            return True
        option = "primal_feasibility_tolerance"
        usual = getattr(self.solver.getOptions(), option)
        self.solver.setOptionValue(option, LOOSE)
        try:
            return highs.optimum(self.solver, deadline)
        finally:
            self.solver.setOptionValue(option, usual)


def _bounding_rows(matrix: sparse.csr_array, limit: Array, other_limit: Array) -> tuple[Indices, Indices]:
    """Rows that put `limit` alone on one variable, at most one row for each, and those variables."""
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & np.isfinite(limit) & np.isinf(other_limit))
    rows = rows[matrix.data[matrix.indptr[rows]] == 1]
    columns, first = np.unique(matrix.indices[matrix.indptr[rows]], return_index=True)
    return rows[first], columns.astype(np.int64)
