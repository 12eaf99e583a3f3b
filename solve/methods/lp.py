"""The `lp` method: the linear relaxation for a proven bound, and `search` for the plan."""

from sourceplan.data.arrays import Array
from sourceplan.model.extensive import relaxed_form
from sourceplan.runtime.budget import time_share
from sourceplan.solve.bounds.loop import Effort, Relaxed, decompose
from sourceplan.solve.bounds.stacked import solve_stacked
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.local_search import even_start, search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.smoothing import QUICK, THOROUGH, Found, Stage, polish, polish_cheap_stages
from sourceplan.solve.sizes import WHOLE_SCENARIOS, is_stacked
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.linear import is_built_in, solve_linear
from sourceplan.solve.solvers.scaling import money_for, rescale

WHOLE_CELLS = 250
"""Up to so many rows times months times scenarios, one piece may be quicker than decomposing."""
WORK = 1_000_000
"""Rows times months times scenarios times iterations that a sample gets without a time limit."""
MOST_BINARIES, OF_SLACK = 60, 0.1
MOST_SCALINGS = 4
FOR_THE_PLAN = 0.3
"""The most of a sample's time that goes on its plan before the bound is begun."""
INSIDE = 1e-3
"""How far towards an even plan the first cuts are made. At a limit, the duals may give any slope, however steep."""


def solve(task: Task) -> Solved:
    problem, sample, settings = task.problem, task.sample, task.settings
    if settings.refine and task.start is not None and is_stacked(problem):
        return _bound_alone(task, task.start)
    # Where a refine step follows, a sample's own plan is only a start for the bound and a candidate.
    stages = QUICK if settings.refine else THOROUGH
    with time_share(FOR_THE_PLAN):
        start = search(problem, sample, None, task.deadline).x if task.start is None else task.start
        found = polish(problem, sample, start, task.deadline, stages)
    # Between replications the bound varies by far more than the looser tolerance.
    relaxed, solver = _bound(task, found, 5e-5 if settings.replications > 1 else 1e-7)
    if relaxed.x is not None:
        polished = polish(problem, sample, relaxed.x, task.deadline, stages)
        found = min(found, polished, key=lambda each: each.value)
    found = polish_cheap_stages(problem, sample, found, task.deadline, stages)
    return Solved(found.x, relaxed.status, solver, relaxed.bound, proves=relaxed.bound is not None)


def rough_bound(task: Task, tolerance: float) -> Solved:
    """A bound to within this fraction, with no more of a plan than it needs to start from."""
    assert task.start is not None
    with time_share(FOR_THE_PLAN):
        found = polish(task.problem, task.sample, task.start, task.deadline, (Stage(5e-3, tolerance / 10),))
    relaxed, solver = _bound(task, found, tolerance)
    return Solved(task.start, relaxed.status, solver, relaxed.bound, relaxed.bound is not None, found.value)


def _bound_alone(task: Task, refined: Array) -> Solved:
    """So few scenarios cannot improve on a refined plan of many stages, so no time goes on a search."""
    problem, cost = task.problem, task.problem.objective(task.sample, refined)
    relaxed, solver = _relax(task, refined, money_for(cost), 1e-4)
    if relaxed.x is not None:
        cost = min(cost, problem.objective(task.sample, nearest_allowed(problem, relaxed.x)))
    return Solved(refined, relaxed.status, solver, relaxed.bound, relaxed.bound is not None, cost)


def _bound(task: Task, found: Found, tolerance: float) -> tuple[Relaxed, str]:
    size = found.value
    for _ in range(MOST_SCALINGS):
        relaxed, solver = _relax(task, found.x, money_for(size), tolerance)
        # A slight shortage at a huge penalty makes the plan's cost a poor guide to the size of the bound.
        if relaxed.bound is None or relaxed.status == "time limit" or max(relaxed.bound, 0) >= 1e-2 * size:
            break
        size = max(relaxed.bound, 1e-5 * size)
    return relaxed, solver


def _relax(task: Task, start: Array, money: float, tolerance: float) -> tuple[Relaxed, str]:
    """Solve the relaxation in the quicker way, and name the solver."""
    problem, sample, settings = task.problem, task.sample, task.settings
    cells = problem.cells * len(sample)
    # One piece has CVaR's costs in its constraints, where they cannot be rescaled.
    tiny = len(sample) <= WHOLE_SCENARIOS and cells <= WHOLE_CELLS and not problem.aversion.weight
    if tiny or not is_built_in(settings.solver, "lp"):
        return solve_whole(task, money)
    limited = settings.time_limit is None and settings.replications > 1
    if is_stacked(problem):
        return solve_stacked(problem, sample, task.deadline, money, exact=not limited), highs.SOLVER
    effort = (
        Effort(tolerance, min(max(WORK // cells, 25), 100), task.deadline, MOST_BINARIES, OF_SLACK)
        if limited
        else Effort(tolerance, 1000, task.deadline)
    )
    if problem.contracts is None:
        start = start + INSIDE * (nearest_allowed(problem, even_start(problem, 1)) - start)
    return decompose(problem, sample, start, effort, money), highs.SOLVER


def solve_whole(task: Task, money: float) -> tuple[Relaxed, str]:
    """The extensive form in one piece, and the name of the solver, which counts costs in `money`."""
    model = relaxed_form(task.problem, task.sample)
    rescale(model, money)
    ending = solve_linear(model, task.settings.solver, task.deadline)
    x = None if ending.objective is None else model.first_stage.vector()
    return Relaxed(x, None if ending.bound is None else ending.bound * money, ending.status), ending.solver
