"""The `milp` method: the exact rules as an integer program, with shares on a grid."""

import math
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.binary_form import binary_form
from sourceplan.model.thesis.grid import Grid, grid_of
from sourceplan.solve.methods.lp import solve_whole
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.local_search import search
from sourceplan.solve.solvers.linear import solve_linear, try_linear
from sourceplan.solve.solvers.pyomo import Ending
from sourceplan.solve.solvers.scaling import money_for, rescale

TUNING: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
}
"""For HiGHS. Given a good plan to start from, its time is best spent on branching."""


def solve(task: Task) -> Solved:
    network, sample, solver = task.network, task.sample, task.settings.solver
    grid = grid_of(network, task.settings.share_step)
    plans = [grid_start(grid, sample, task.start, task.deadline)]
    # A time limit can fall before the integer program's first bound, so take the relaxation's now.
    money = money_for(network.objective(sample, plans[0]))
    floor = solve_whole(replace(task, problem=grid.network), money)[0].bound
    model = binary_form(grid, sample, plans[0])
    rescale(model, money)
    ending = solve_integer(model, solver, task.deadline)
    if ending.objective is not None:
        found = model.first_stage.vector()
        plans.insert(
            0,
            network.space.point(
                grid.nearest(network.shares(found)), network.stocks(found).clip(0, network.max_stock)
            ),
        )
    best = min(plans, key=lambda plan: network.objective(sample, plan))
    bound = max(
        (each for each in (floor, ending.bound and ending.bound * money) if each is not None), default=None
    )
    return Solved(best, ending.status, ending.solver, bound, proves=grid.complete and bound is not None)


def grid_start(grid: Grid, sample: Sample, start: Array | None = None, deadline: float = math.inf) -> Array:
    """The plan of `search` with its shares rounded to the grid, and its stocks fitted to those shares."""
    network, point = grid.network, grid.network.space.point
    free = search(network, sample, start, deadline).x
    share = grid.nearest(network.shares(free))
    fitted = search(network.with_shares(share, share), sample, point(share, network.stocks(free)), deadline).x
    return point(share, network.stocks(fitted))


def solve_integer(model: pyo.ConcreteModel, solver: str | None, deadline: float) -> Ending:
    """Solve from the values that the model holds, once HiGHS has filled in whichever are missing."""
    held = [
        v
        for v in model.component_data_objects(pyo.Var)
        if v.is_integer() and v.value is not None and not v.fixed
    ]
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
