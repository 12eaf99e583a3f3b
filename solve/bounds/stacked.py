"""The relaxation of a few scenarios in one matrix, for HiGHS's interior-point method.

Cuts learn about one direction at a time, so with hundreds of stocks they would need hundreds of rounds.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.status import Status
from sourceplan.solve.bounds.relaxed import Relaxed
from sourceplan.solve.bounds.template import Template, template_of
from sourceplan.solve.effort import Stopping
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.duality import safe_bound
from sourceplan.solve.solvers.failures import failed_solve
from sourceplan.solve.solvers.scaling import DEAREST

FINER = 1024
"""The cost is spread over so many flows that each one's would be lost in the solver's tolerances."""
QUICK = {"ipm_optimality_tolerance": 1e-6}
EXACT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
"""Where items have several sources, `EXACT` takes twice as long to gain the last tenths of a percent."""
CLOSE = 1e-3
"""A bound that is further than this fraction from the solver's own value is not called optimal."""
MOST_ITERATIONS = 500
"""A large chain takes about a hundred. A solve that rounding keeps from its tolerances could go on without end."""
STALLED, INFEASIBLE = "iteration limit reached", "infeasible"
RETRIES = (
    # Presolve rounds off tiny flows, such as a slow mover's demand, and the errors can add up to a contradiction.
    ((INFEASIBLE,), {"primal_feasibility_tolerance": 1e-9}),
    # HiGHS gives the duals of an unfinished solve only if it has not presolved the program.
    ((INFEASIBLE, STALLED), {"presolve": "off"}),
)
"""The endings after which the program is solved again, and with which options. Every plan's flows satisfy it."""


class StackedBound:
    """A bound for a problem with no contracts or risk aversion, whose flows have limits that no plan moves.

    If time runs out, the bound is what those limits alone give. Given more time, the method starts again.
    """

    def __init__(self, problem: Problem, sample: Sample, money: float) -> None:
        self.plan_size, self.money = len(problem.space), money / FINER
        program = _stacked(template_of(problem, sample), sample)
        self.program = replace(program, cost=program.cost / self.money, offset=program.offset / self.money)
        self.proven = safe_bound(self.program, np.zeros(len(program.row_lower)), np.inf)

    def improve(self, stopping: Stopping) -> Relaxed:
        lowered = replace(self.program, cost=np.clip(self.program.cost, -FINER * DEAREST, FINER * DEAREST))
        options = {
            "solver": highs.INTERIOR_POINT,
            "run_crossover": "off",
            "ipm_iteration_limit": MOST_ITERATIONS,
        }
        solver = highs.load(lowered, **options, **(EXACT if stopping.exact else QUICK))
        ending = highs.run(solver, stopping.deadline)
        for endings, remedy in RETRIES:
            if ending in endings:
                solver = highs.load(lowered, **options, **QUICK, **remedy)
                ending = highs.run(solver, stopping.deadline)
        if ending == Status.TIME_LIMIT:
            return Relaxed(None, self.proven * self.money, Status.TIME_LIMIT, highs.SOLVER)
        # HiGHS calls an end "unknown" if it is less exact than a vertex would be, which the duals' bound allows for.
        if ending not in (Status.OPTIMAL, "unknown", STALLED):
            raise failed_solve(solver, highs.SOLVER, ending)
        solution, claimed = solver.getSolution(), solver.getObjectiveValue()
        self.proven = max(self.proven, safe_bound(self.program, np.array(solution.row_dual), np.inf))
        closed = ending != STALLED and abs(claimed - self.proven) <= CLOSE * abs(claimed)
        status = Status.OPTIMAL if closed else Status.ITERATION_LIMIT
        x = np.array(solution.col_value[: self.plan_size])
        return Relaxed(x, self.proven * self.money, status, highs.SOLVER)


def _stacked(template: Template, sample: Sample) -> highs.Program:
    """Stack the scenarios. The columns are the first stage and then each scenario's flows."""
    first, rows = template.master, template.recourse.shape[0]
    limits = sparse.eye_array(template.recourse.shape[1], format="csr")[template.limited]
    cost, offset = first.cost.copy(), first.offset
    links, diagonal, sections = [], [], []
    for s, chance in enumerate(sample.weights):
        recourse, shift, costs = template.scenario(sample.scenario(s))
        shifts = template.shift.matrix(shift.value).tocsr()
        link, constant = shifts[:-1, :-1], shifts[:, [-1]].toarray().ravel()
        cost += chance * shifts[[-1], :-1].toarray().ravel()
        offset += chance * constant[-1]
        lower, upper, floors, caps = map(np.copy, template.limits)
        floors, caps = floors - constant[:-1], caps - constant[:-1]
        # A limit that no plan moves is a bound.
        plain = (np.diff(link.indptr) == 0) & (np.arange(len(floors)) >= rows)
        np.maximum.at(lower, template.limited[plain[rows:]], floors[plain])
        np.minimum.at(upper, template.limited[plain[rows:]], caps[plain])
        links.append(link[~plain])
        diagonal.append(
            sparse.vstack([template.recourse.matrix(recourse.value), limits], format="csr")[~plain]
        )
        sections.append((chance * costs, np.minimum(lower, upper), upper, floors[~plain], caps[~plain]))
    own = cost, first.lower, first.upper, first.row_lower, first.row_upper
    cost, lower, upper, floors, caps = map(np.concatenate, zip(own, *sections, strict=True))
    layout = [[first.matrix, None], [sparse.vstack(links), sparse.block_diag(diagonal)]]
    matrix = sparse.block_array(layout, format="csc")
    matrix.eliminate_zeros()
    return highs.Program(cost, lower, upper, matrix, floors, caps, offset)
