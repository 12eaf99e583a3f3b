"""A cut under each scenario's relaxed cost, from the duals of one warm HiGHS instance."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.results.status import Status
from sourceplan.solve.bounds.duals import Entries, Limits, cut_from, move_limits
from sourceplan.solve.bounds.template import Template
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.scaling import DEAREST

LOOSE = 1e-3
"""The infeasibility that a retry accepts, in units where a period's use is 100."""


class Subproblems:
    """Scenarios take turns in one solver, and each keeps only its numbers and its last basis."""

    def __init__(
        self, template: Template, sample: Sample, money: float = 1.0, bases: dict[int, Any] | None = None
    ) -> None:
        """Cuts are counted in `money`. The scenarios start from `bases`, which are kept up to date."""
        self.template, self.money = template, money
        self.dearest = DEAREST / np.maximum(sample.weights, 1e-12)
        self.scenarios = [template.scenario(sample.scenario(s)) for s in range(len(sample))]
        # The matrix needs no scaling, and a warm solve takes too few steps to repay steepest edge.
        self.solver = highs.silent(simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1)
        self.bases = {} if bases is None else bases
        self.loaded: tuple[Array, Limits] | None = None
        """The costs and limits that the solver has."""

    def solve(self, scenario: int, x: Array, deadline: float) -> tuple[float, Array] | None:
        """Give the height at `x` and the slope of a plane under the scenario's cost, or `None` if time runs out."""
        template, (recourse, shift, costs) = self.template, self.scenarios[scenario]
        limits, rows = Limits(*map(np.copy, template.limits)), template.recourse.shape[0]
        set_by, costs = np.full((2, len(costs)), -1), costs / self.money
        fixed = move_limits(limits, shift, template.limited, np.append(x, 1.0), set_by)

        # The solver sees the lowered costs, which keep its duals small. The cut uses the true ones.
        lowered = np.clip(costs, -self.dearest[scenario], self.dearest[scenario])
        lower, upper, floors, caps = limits
        self._load(recourse, lowered, Limits(np.minimum(lower, upper), upper, floors[:rows], caps[:rows]))
        # A scenario that has no basis yet is best started from that of the one before it.
        if basis := self.bases.get(scenario, self.bases.get(scenario - 1)):
            self.solver.setBasis(basis)
        if not self._optimum(deadline):
            return None
        self.bases[scenario] = self.solver.getBasis()

        duals, slope = np.zeros(len(floors) + 1), np.zeros(len(x) + 1)
        duals[:rows], duals[-1] = self.solver.getSolution().row_dual, -1 / self.money
        height = cut_from(duals, costs, limits, set_by, recourse, shift, slope)
        return fixed / self.money + height, slope[:-1]

    def _load(self, recourse: Entries, costs: Array, limits: Limits) -> None:
        """Give HiGHS only the numbers that differ, since changing one takes far longer than comparing it."""
        solver, pattern = self.solver, self.template.recourse
        if self.loaded is None or pattern.varies:
            matrix = pattern.matrix(recourse.value)
            program = highs.Program(costs, limits.lower, limits.upper, matrix, limits.floors, limits.caps)
            highs.put(solver, program)
        else:
            old_costs, old = self.loaded
            _change(solver.changeColsCost, [costs], [old_costs])
            _change(solver.changeColsBounds, [limits.lower, limits.upper], [old.lower, old.upper])
            _change(solver.changeRowsBounds, [limits.floors, limits.caps], [old.floors, old.caps])
        self.loaded = costs, limits

    def _optimum(self, deadline: float) -> bool:
        """Solve the loaded scenario, more loosely if need be. False means that time ran out first.

        The master keeps its rows only to a tolerance, which an order magnifies into a small infeasibility.
        A cut needs only the duals, so it holds however loosely the rows are kept.
        """
        if highs.run(self.solver, deadline) == Status.OPTIMAL:
            return True
        option = "primal_feasibility_tolerance"
        usual = getattr(self.solver.getOptions(), option)
        self.solver.setOptionValue(option, LOOSE)
        try:
            return highs.optimum(self.solver, deadline)
        finally:
            self.solver.setOptionValue(option, usual)


def _change(setter: Callable[..., object], new: Sequence[Array], old: Sequence[Array]) -> None:
    moved = np.flatnonzero((new[0] != old[0]) | (new[-1] != old[-1])).astype(np.int32)
    setter(len(moved), moved, *(values[moved] for values in new))
