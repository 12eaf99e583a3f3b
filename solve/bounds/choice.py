"""The one choice of how a sample is bounded. Pyomo is slow to import, so each way waits until it is needed."""

from dataclasses import replace

from sourceplan.data.arrays import Array
from sourceplan.data.types.rules import supports
from sourceplan.model.problem import Problem
from sourceplan.results.status import Status
from sourceplan.solve.bounds.relaxed import Learnt, Relaxed, SampleBound, highest
from sourceplan.solve.effort import Bounds, Stopping, Way
from sourceplan.solve.settings import Settings
from sourceplan.solve.task import Task


def way_for(problem: Problem, settings: Settings) -> Way | None:
    """Choose how `lp` bounds this problem's samples. The sizes of the samples follow from that."""
    if settings.method != "lp":
        return None
    # Pieces leave out contracts and CVaR. With those, they serve only where time is short.
    if problem.contracts or problem.aversion.weight:
        return Way.CUTS
    # Each piece picks its own few scenarios from a pool, which only stratified sampling draws.
    has_pool = settings.sampling == "stratified"
    if not supports(problem.case).chains and problem.rules.pieces():
        return Way.PIECES if has_pool else Way.CUTS
    if has_pool and _is_wide(problem):
        return Way.PIECES
    return Way.STACKED if len(problem.sources.items) >= Bounds.STACKED_ITEMS else Way.CUTS


def _is_wide(problem: Problem) -> bool:
    """A whole chain is slowed by its choices of sources, and its pieces by their copies of what is made."""
    if len(problem.sources) - len(problem.sources.items) < Bounds.SPLIT_CHOICES:
        return False
    return (
        0 < sum(piece.problem.cells for piece in problem.rules.pieces()) <= Bounds.MOST_COPIES * problem.cells
    )


def is_taken_whole(task: Task) -> bool:
    """Tell whether a sample is tiny or another solver's, and so is solved as one Pyomo model."""
    from sourceplan.solve.solvers.linear import is_built_in

    problem, count = task.problem, len(task.sample)
    tiny = count <= Bounds.WHOLE_SCENARIOS and problem.cells * count <= Bounds.WHOLE_CELLS
    # The whole model has CVaR's costs in its constraints, where they cannot be rescaled.
    return (tiny and not problem.aversion.weight) or not is_built_in(task.settings.solver, "lp")


def open_bound(task: Task, start: Array, cost: float, learnt: Learnt | None = None) -> SampleBound:
    """Set up the bound on a sample, from a plan and its cost."""
    from sourceplan.solve.bounds.cuts import CutBound
    from sourceplan.solve.bounds.stacked import StackedBound
    from sourceplan.solve.bounds.whole import WholeBound
    from sourceplan.solve.search.local_search import even_start
    from sourceplan.solve.search.projection import nearest_allowed
    from sourceplan.solve.solvers.scaling import money_for

    problem, sample, solver, money = task.problem, task.sample, task.settings.solver, money_for(cost)
    if is_taken_whole(task):
        return WholeBound(problem, sample, money, solver)
    if task.effort.way is Way.STACKED:
        return StackedBound(problem, sample, money)
    if problem.contracts is None:
        start = start + Bounds.INSIDE * (nearest_allowed(problem, even_start(problem, 1)) - start)
    return CutBound(problem, sample, start, money, learnt)


class RescaledBound:
    """A bound that starts again in smaller units of money if it turns out to lie far under the plan's cost.

    A slight shortage at a huge penalty makes that cost a poor guide to the size of the bound.
    """

    def __init__(self, task: Task, start: Array, cost: float, learnt: Learnt | None = None) -> None:
        self.task, self.start, self.size, self.scalings = task, start, cost, 1
        self.inner = open_bound(task, start, cost, learnt)
        self.proven: float | None = None

    def improve(self, stopping: Stopping) -> Relaxed:
        relaxed = self._improve_in_fitting_units(stopping)
        self.proven = highest(self.proven, relaxed.bound)
        return replace(relaxed, bound=self.proven)

    def _improve_in_fitting_units(self, stopping: Stopping) -> Relaxed:
        relaxed = self.inner.improve(stopping)
        if relaxed.bound is None or relaxed.status is Status.TIME_LIMIT:
            return relaxed
        if max(relaxed.bound, 0) >= 1e-2 * self.size or self.scalings == Bounds.MOST_SCALINGS:
            return relaxed
        self.size, self.scalings = max(relaxed.bound, 1e-5 * self.size), self.scalings + 1
        self.inner = open_bound(self.task, self.start, self.size, relaxed.learnt)
        return self._improve_in_fitting_units(stopping)
