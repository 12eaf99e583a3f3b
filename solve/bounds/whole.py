"""The relaxation as one Pyomo model. This suits a tiny sample, and is the way for any solver but HiGHS."""

from sourceplan.model.extensive import relaxed_form
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.status import Status
from sourceplan.solve.bounds.relaxed import Relaxed, highest
from sourceplan.solve.effort import Stopping
from sourceplan.solve.solvers.linear import solve_linear
from sourceplan.solve.solvers.scaling import rescale


class WholeBound:
    """A bound from one solve of the whole model, with costs counted in `money`. Given more time, it starts again."""

    def __init__(self, problem: Problem, sample: Sample, money: float, solver: str | None) -> None:
        self.model, self.money, self.solver = relaxed_form(problem, sample), money, solver
        rescale(self.model, money)
        self.proven: float | None = None

    def improve(self, stopping: Stopping) -> Relaxed:
        ending = solve_linear(self.model, self.solver, stopping.deadline)
        x = None if ending.objective is None else self.model.first_stage.vector()
        self.proven = highest(self.proven, None if ending.bound is None else ending.bound * self.money)
        return Relaxed(x, self.proven, Status(ending.status), ending.solver)
