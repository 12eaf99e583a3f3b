"""A cut under each scenario's relaxed cost, from the duals of one warm HiGHS instance.

The cut is worked out from the duals and the flows' limits as in `solvers.duality`, so it holds whatever
HiGHS made of the scenario.
"""

from typing import Any

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.solve.lshaped.matrix import Template
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.duality import least_sum, usable_duals
from sourceplan.solve.solvers.scaling import DEAREST

LOOSE = 1e-3
"""The infeasibility that a retry accepts, in units where a month's use is 100."""


class Subproblems:
    """Scenarios take turns in one solver, and each keeps only its constants and its last basis."""

    def __init__(self, template: Template, sample: Sample, money: float = 1.0) -> None:
        """Cuts are counted in `money`."""
        self.money, self.dearest = money, DEAREST / np.maximum(sample.weights, 1e-12)
        self.template, self.matrix_varies = template, template.recourse.varies
        self.constants = [template.constants(sample.scenario(s)) for s in range(len(sample))]
        self.rows, self.columns = (np.arange(n, dtype=np.int32) for n in template.recourse.shape)
        self.constraints, self.limits = slice(len(self.rows)), slice(len(self.rows), len(template.row_lower))
        # The matrix needs no scaling, and a warm solve takes too few steps to repay steepest edge.
        self.solver = highs.silent(simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1)
        self.bases: dict[int, Any] = {}
        self.entries = np.empty(0)
        """Those of the matrix that the solver holds."""

    def solve(self, scenario: int, x: Array, deadline: float) -> tuple[float, Array] | None:
        """The height at `x` and the slope of a plane under the scenario's cost, or `None` if time runs out."""
        template, constants = self.template, self.constants[scenario]
        moving = template.shift.entries @ constants
        shift = template.shift.times(moving, np.append(x, 1.0))
        floors, caps = template.row_lower - shift[:-1], template.row_upper - shift[:-1]
        lower, upper = template.lower.copy(), template.upper.copy()
        np.maximum.at(lower, template.limited, floors[self.limits])
        np.minimum.at(upper, template.limited, caps[self.limits])
        costs = template.costs.weighted_rows(template.costs.entries @ constants, np.array([1 / self.money]))
        sides = floors[self.constraints], caps[self.constraints]

        # The solver sees the lowered costs, which keep its duals small. The cut uses the true ones.
        lowered = np.clip(costs, -self.dearest[scenario], self.dearest[scenario])
        self._load(scenario, lowered, np.minimum(lower, upper), upper, *sides)
        if not self._optimum(deadline):
            return None
        self.bases[scenario] = self.solver.getBasis()

        duals = usable_duals(np.array(self.solver.getSolution().row_dual), *sides)
        reduced = costs - template.recourse.weighted_rows(self.entries, duals)
        height = shift[-1] / self.money + least_sum(duals, *sides) + least_sum(reduced, lower, upper)
        # A flow's reduced cost is the dual of the first limit that sets the bound at which it is counted.
        rates = reduced[template.limited]
        binding = np.where(
            rates > 0,
            floors[self.limits] == lower[template.limited],
            caps[self.limits] == upper[template.limited],
        ).nonzero()[0]
        first = binding[np.unique(template.limited[binding], return_index=True)[1]]
        limit_duals = np.zeros(len(rates))
        limit_duals[first] = rates[first]
        slope = template.shift.weighted_rows(moving, np.concatenate([-duals, -limit_duals, [1 / self.money]]))
        return float(height), slope[:-1]

    def _load(
        self, scenario: int, costs: Array, lower: Array, upper: Array, floors: Array, caps: Array
    ) -> None:
        solver, recourse = self.solver, self.template.recourse
        if self.matrix_varies or not self.bases:
            self.entries = recourse.entries @ self.constants[scenario]
            highs.put(solver, highs.Program(costs, lower, upper, recourse.matrix(self.entries), floors, caps))
        else:
            solver.changeColsCost(len(self.columns), self.columns, costs)
            solver.changeColsBounds(len(self.columns), self.columns, lower, upper)
            solver.changeRowsBounds(len(self.rows), self.rows, floors, caps)
        if scenario in self.bases:
            solver.setBasis(self.bases[scenario])

    def _optimum(self, deadline: float) -> bool:
        """The master keeps its rows only to a tolerance, which an order magnifies into a small infeasibility.

        A cut needs only the duals, so it holds however loosely the rows are kept.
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
