"""The `lp` method: the linear relaxation for a proven bound, and `search` for the plan."""

from sourceplan.model.extensive import relaxed_form
from sourceplan.model.first_stage import first_stage_of
from sourceplan.solve.lshaped.loop import Effort, Relaxed, decompose
from sourceplan.solve.methods.search import search
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.smoothing import QUICK, THOROUGH, polish
from sourceplan.solve.solvers import highs
from sourceplan.solve.solvers.linear import is_built_in, solve_linear

WHOLE_SCENARIOS, WHOLE_CELLS = 2, 250
"""Up to so many scenarios, and rows times months times scenarios, one piece is quicker than decomposing."""
WORK = 1_000_000
"""Rows times months times scenarios times iterations that a sample gets without a time limit."""
MOST_BINARIES = 60


def solve(task: Task) -> Solved:
    network, sample, settings = task.network, task.sample, task.settings
    start = task.start or search(network, sample, None, task.deadline).decision
    # Where a refine step follows, a sample's own plan is only a start for the bound and a candidate.
    stages = QUICK if settings.refine else THOROUGH
    found = polish(network, sample, start, task.deadline, stages)
    cells, solver = len(network) * network.months * len(sample), highs.SOLVER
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
        relaxed = decompose(network, sample, found.decision, effort)
    if relaxed.decision is not None:
        polished = polish(network, sample, relaxed.decision, task.deadline, stages)
        found = min(found, polished, key=lambda each: each.value)
    return Solved(found.decision, relaxed.status, solver, relaxed.bound, proves=relaxed.bound is not None)


def solve_whole(task: Task) -> tuple[Relaxed, str]:
    """The extensive form in one piece, and the name of the solver."""
    model = relaxed_form(task.network, task.sample)
    ending = solve_linear(model, task.settings.solver, task.deadline)
    decision = None if ending.objective is None else first_stage_of(model).decision()
    return Relaxed(decision, ending.bound, ending.status), ending.solver
