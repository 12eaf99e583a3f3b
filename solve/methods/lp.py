"""The `lp` method: the linear relaxation for a proven bound, and `search` for the plan."""

from sourceplan.model.extensive import relaxed_form
from sourceplan.solve.lshaped.loop import Effort, Relaxed, decompose
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.smoothing import QUICK, THOROUGH, polish
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.linear import is_built_in, solve_linear

WHOLE_SCENARIOS, WHOLE_CELLS = 2, 250
"""Up to so many scenarios, and rows times months times scenarios, one piece is quicker than decomposing."""
WORK = 1_000_000
"""Rows times months times scenarios times iterations that a sample gets without a time limit."""
MOST_BINARIES = 60


def solve(task: Task) -> Solved:
    problem, sample, settings = task.problem, task.sample, task.settings
    start = search(problem, sample, None, task.deadline).x if task.start is None else task.start
    # Where a refine step follows, a sample's own plan is only a start for the bound and a candidate.
    stages = QUICK if settings.refine else THOROUGH
    found = polish(problem, sample, start, task.deadline, stages)
    cells, solver = problem.cells * len(sample), highs.SOLVER
    if (len(sample) <= WHOLE_SCENARIOS and cells <= WHOLE_CELLS) or not is_built_in(settings.solver, "lp"):
        relaxed, solver = solve_whole(task)
    else:
        # Between replications the bound varies by far more than the looser tolerance.
        tolerance = 5e-5 if settings.replications > 1 else 1e-7
        limited = settings.time_limit is None and settings.replications > 1
        effort = (
            Effort(tolerance, min(max(WORK // cells, 25), 100), binaries=MOST_BINARIES)
            if limited
            else Effort(tolerance, 1000, task.deadline)
        )
        relaxed = decompose(problem, sample, found.x, effort)
    if relaxed.x is not None:
        polished = polish(problem, sample, relaxed.x, task.deadline, stages)
        found = min(found, polished, key=lambda each: each.value)
    return Solved(found.x, relaxed.status, solver, relaxed.bound, proves=relaxed.bound is not None)


def solve_whole(task: Task) -> tuple[Relaxed, str]:
    """The extensive form in one piece, and the name of the solver."""
    model = relaxed_form(task.problem, task.sample)
    ending = solve_linear(model, task.settings.solver, task.deadline)
    x = None if ending.objective is None else model.first_stage.vector()
    return Relaxed(x, ending.bound, ending.status), ending.solver
