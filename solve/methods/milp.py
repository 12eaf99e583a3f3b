"""The `milp` method: the exact rules as an integer program, with shares on a grid."""

import math
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.choices import with_shares
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.binary_form import binary_form
from sourceplan.model.thesis.grid import Grid, grid_of
from sourceplan.model.thesis.problem import as_thesis
from sourceplan.results.status import Status
from sourceplan.solve.bounds.relaxed import highest
from sourceplan.solve.bounds.whole import WholeBound
from sourceplan.solve.effort import Stopping
from sourceplan.solve.search.local_search import search
from sourceplan.solve.solvers.linear import solve_linear, try_linear
from sourceplan.solve.solvers.pyomo import Ending
from sourceplan.solve.solvers.scaling import money_for, rescale
from sourceplan.solve.task import Solved, Task

TUNING: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
}
"""These are options of HiGHS. Given a good plan to start from, its time is best spent on branching."""


def solve(task: Task) -> Solved:
    problem, sample, solver = as_thesis(task.problem), task.sample, task.settings.solver
    grid = grid_of(problem, task.settings.share_step)
    plans = [grid_start(grid, sample, task.start, task.deadline)]
    # A time limit can fall before the integer program's first bound, so take the relaxation's now.
    money = money_for(problem.objective(sample, plans[0]))
    floor = WholeBound(grid.problem, sample, money, solver).improve(Stopping(0, deadline=task.deadline)).bound
    model = binary_form(grid, sample, plans[0])
    rescale(model, money)
    ending = solve_integer(model, solver, task.deadline)
    if ending.objective is not None:
        found, space = model.first_stage.vector(), problem.space
        share, stock = grid.nearest(found[space.shares]), found[space.stocks].clip(0, space.max_stock)
        plans.insert(0, space.point(share, stock))
    best = min(plans, key=lambda plan: problem.objective(sample, plan))
    bound = highest(floor, ending.bound and ending.bound * money)
    proves = grid.complete and bound is not None
    return Solved(best, Status(ending.status), ending.solver, bound, proves)


def grid_start(grid: Grid, sample: Sample, start: Array | None = None, deadline: float = math.inf) -> Array:
    """Round the shares of the local search's plan to the grid, and fit its stocks to those shares."""
    problem, space = grid.problem, grid.problem.space
    free = search(problem, sample, start, deadline).x
    share = grid.nearest(free[space.shares])
    fixed_shares = with_shares(problem, share, share)
    stocked = search(fixed_shares, sample, space.point(share, free[space.stocks]), deadline).x
    return space.point(share, stocked[space.stocks])


def solve_integer(model: pyo.ConcreteModel, solver: str | None, deadline: float) -> Ending:
    """Solve from the values that the model holds, once HiGHS has filled in whichever are missing."""
    variables = model.component_data_objects(pyo.Var)
    held = [v for v in variables if v.is_integer() and v.value is not None and not v.fixed]
    if not held:
        return solve_linear(model, solver, deadline)
    for variable in held:
        variable.fix()
    try:
        start = try_linear(model, None, deadline, algorithm="choose")
    finally:
        for variable in held:
            variable.unfix()
    if start.objective is None:
        return solve_linear(model, solver, deadline)
    ending = solve_linear(model, solver, deadline, warm=True, **TUNING)
    return replace(ending, objective=start.objective) if ending.objective is None else ending
