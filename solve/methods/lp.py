"""The `lp` method: the linear relaxation for a proven bound, and the local search for the plan."""

from sourceplan.data.arrays import Array
from sourceplan.model.problem import floor_of
from sourceplan.runtime.budget import time_share

# Loading this, and Pyomo and HiGHS with it, takes seconds. That must happen before a sample's clock starts.
from sourceplan.solve.bounds import template  # noqa: F401
from sourceplan.solve.bounds.branching import BranchedBound
from sourceplan.solve.bounds.pieces import PieceBound
from sourceplan.solve.bounds.relaxed import Relaxed, highest
from sourceplan.solve.effort import Bounds, Search, Stopping, TimeShare, Way
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.smoothing import polish, polish_cheap_items
from sourceplan.solve.task import Solved, Task


def solve(task: Task) -> Solved:
    problem, sample, settings, deadline = task.problem, task.sample, task.settings, task.deadline
    if task.start is not None and task.effort.way is Way.PIECES:
        return _bound_in_pieces(task, task.start)
    if task.start is not None and task.effort.bounds_alone:
        return _bound_alone(task, task.start)
    # Where the plan is refined elsewhere, a sample's own plan is only a start for the bound and a candidate.
    descents = Search.QUICK if settings.refine else Search.THOROUGH
    with time_share(TimeShare.SAMPLE_PLAN):
        start = search(problem, sample, None, deadline).x if task.start is None else task.start
        found = polish(problem, sample, start, deadline, descents)
    tolerance = Bounds.TOLERANCE if settings.replications > 1 else Bounds.SINGLE_TOLERANCE
    relaxed = BranchedBound(task, found.x, found.value).improve(_stopping(task, tolerance))
    if relaxed.x is not None:
        polished = polish(problem, sample, relaxed.x, deadline, descents)
        found = min(found, polished, key=lambda each: each.value)
    return _solved(task, polish_cheap_items(problem, sample, found, deadline, descents).x, relaxed)


def _bound_alone(task: Task, refined: Array) -> Solved:
    """So few scenarios cannot improve on a refined plan of many items, so no time goes on a search."""
    problem, cost = task.problem, task.problem.objective(task.sample, refined)
    relaxed = BranchedBound(task, refined, cost).improve(_stopping(task, Bounds.STACKED_TOLERANCE))
    if relaxed.x is not None:
        cost = min(cost, problem.objective(task.sample, nearest_allowed(problem, relaxed.x)))
    return _solved(task, refined, relaxed, cost)


def _bound_in_pieces(task: Task, pilot: Array) -> Solved:
    pieces, cost = PieceBound(task), task.problem.objective(task.sample, pilot)
    room = max(1 - floor_of(task.problem) / cost, 0) if cost > 0 else 1
    tolerance = min(Bounds.PIECE_TOLERANCE, Bounds.TOLERANCE + Bounds.PIECE_OF_ROOM * room)
    relaxed = pieces.improve(Stopping(tolerance, deadline=task.deadline))
    # This bound holds only on average over the pool, so the higher of it and the pool's floor would be biased.
    return Solved(
        pilot, relaxed.status, relaxed.solver, relaxed.bound, proves=True, cost=max(pieces.cost, cost)
    )


def _stopping(task: Task, tolerance: float) -> Stopping:
    return task.effort.stopping(task.problem.cells * len(task.sample), tolerance, task.deadline)


def _solved(task: Task, x: Array, relaxed: Relaxed, cost: float | None = None) -> Solved:
    """A sample has its floor as a bound, however soon it is stopped."""
    bound = highest(relaxed.bound, floor_of(task.problem, task.sample))
    return Solved(x, relaxed.status, relaxed.solver, bound, proves=True, cost=cost)
