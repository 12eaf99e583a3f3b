"""The master problem of the decomposition: the first stage, and cuts under the scenarios' costs."""

import math
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from sourceplan.data.arrays import Array
from sourceplan.model.cvar import Aversion
from sourceplan.results.status import Status
from sourceplan.solve.effort import Bounds
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.duality import safe_bound
from sourceplan.solve.solvers.failures import failed_solve

JUST_BRANCH = {
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}
"""The tree is small and the cuts are dense, so HiGHS's heuristics would take most of the time."""


class Master:
    """A program whose columns are the first stage, and then an estimate of the cost of each group of scenarios.

    An estimate is the group's contribution to the mean cost, times the number of groups. That is its own mean cost
    where chances are equal, and stays at that size where a group is rare and dear.

    Costs are counted from `floor`, which no scenario's lies under, so that no estimate is negative.

    The program is loaded twice, so that each copy stays warm: one inside the trust region gives the next plan, and one
    without it gives the bound.
    """

    def __init__(self, first: highs.Program, chances: Array, aversion: Aversion, floor: float = 0.0) -> None:
        self.floor = floor
        self.base = floor * float(aversion.weight + (1 - aversion.weight) * chances.sum())
        """What the objective is if every scenario costs `floor`."""
        first = replace(first, offset=first.offset + self.base)
        self.first, self.size = first, len(first.cost)
        # CVaR needs each scenario's own cost.
        groups = len(chances) if aversion.weight else min(len(chances), Bounds.MOST_GROUPS)
        group_of = np.arange(len(chances)) * groups // len(chances)
        self.group_costs = sparse.csr_array((groups * chances, (group_of, range(len(chances)))))
        self.program = _with_estimates(first, self.group_costs.sum(axis=1), aversion)
        """The program with every cut so far, and with the small entries that HiGHS leaves out."""
        # A group contributes at most the mean. By Markov's inequality, a quantile is at most mean / (1 - confidence).
        self.estimate_limit = groups / (1 - aversion.confidence if aversion.weight else 1)
        """No column after the first stage need exceed the objective by more than this factor."""
        self.boxed, self.free = highs.load(self.program), highs.load(self.program)
        self.columns = np.arange(self.size, dtype=np.int32)

    def add_cuts(self, x: Array, costs: Array, slopes: Array) -> None:
        """Add a cut for each group, from each scenario's cost and slope at `x`."""
        program, slope = self.program, self.group_costs @ slopes
        heights, groups = self.group_costs @ (costs - self.floor) - slope @ x, len(slope)
        rows = sparse.csr_array(np.hstack([-slope, np.eye(groups, len(program.cost) - self.size)]))
        cap = np.full(groups, np.inf)
        for solver in (self.boxed, self.free):
            solver.addRows(groups, heights, cap, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        self.program = replace(
            program,
            matrix=sparse.vstack([program.matrix.tocsr(), rows], format="csr").tocsc(),
            row_lower=np.append(program.row_lower, heights),
            row_upper=np.append(program.row_upper, cap),
        )

    def propose(self, lower: Array, upper: Array, deadline: float) -> tuple[float, Array] | None:
        """Find the estimate's least value in a trust region, and where it lies. `None` means that time ran out."""
        return self._within(self.boxed, lower, upper, deadline)

    def bound(self, lower: Array, upper: Array) -> tuple[float, float]:
        """Find the least value within limits that seldom change, both as HiGHS gives it and as its duals prove it."""
        self._within(self.free, lower, upper, math.inf)
        claimed, estimates = self.free.getObjectiveValue(), len(self.program.cost) - self.size
        limited = replace(
            self.program,
            lower=np.append(lower, np.zeros(estimates)),
            upper=np.append(upper, np.full(estimates, self.estimate_limit * max(claimed - self.base, 0.0))),
        )
        return claimed, safe_bound(limited, np.array(self.free.getSolution().row_dual), claimed)

    def choose(self, tolerance: float, deadline: float) -> tuple[float, Array | None]:
        """Keep the binaries whole, and give a bound to within HiGHS's tolerances and the best first stage found."""
        whole = replace(self.program, integer=self.first.integer)
        solver = highs.load(whole, mip_rel_gap=tolerance, mip_max_nodes=Bounds.MOST_NODES, **JUST_BRANCH)
        status = highs.run(solver, deadline)
        if status not in (Status.OPTIMAL, Status.TIME_LIMIT, "solution limit reached"):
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


def _with_estimates(first: highs.Program, sizes: Array, aversion: Aversion) -> highs.Program:
    """Add the estimates' columns and, under risk aversion, a threshold and each scenario's excess over it.

    `sizes` are the groups' chances times their number. An excess is counted as its estimate is.
    """
    count = len(sizes)
    cost, tail = [first.cost, np.full(count, (1 - aversion.weight) / count)], sparse.csc_array((0, count))
    if aversion.weight:
        cost += [np.array([aversion.weight]), np.full(count, aversion.tail_factor / count)]
        tail = sparse.hstack([-sparse.eye_array(count), sizes[:, None], sparse.eye_array(count)])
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
