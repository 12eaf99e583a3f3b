"""The bound on a problem that splits: the sum of its pieces' bounds, in time that grows with their number.

Each piece has scenarios of its own, picked from one pool by what they cost that piece. A few then hold its rare
outages, where a sample for the whole would need a few for every piece.
"""

from dataclasses import replace

import numpy as np

from sourceplan.model.problem import floor_of
from sourceplan.results.status import Status
from sourceplan.runtime.budget import deadline, is_past, time_share
from sourceplan.solve.bounds.choice import RescaledBound
from sourceplan.solve.bounds.relaxed import Relaxed, SampleBound
from sourceplan.solve.effort import Bounds, Descent, Samples, Stopping, TimeShare, Way
from sourceplan.solve.search.smoothing import polish
from sourceplan.solve.stratification import pick_from
from sourceplan.solve.task import Task


class PieceBound:
    """A bound that is found a piece at a time. The task's sample is the pool, and its start is the pilot plan.

    The dearest pieces come first, and one that is not reached counts its floor on the pool. That needs nothing of its
    own scenarios, which are picked later, so the sum is still no higher on average than the least cost.
    The dearest pieces that ran out of time keep their cuts, and the others start again if there is more time.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.pieces = task, task.problem.rules.pieces()
        worth = np.array([piece.problem.rules.unavoidable_cost() for piece in self.pieces])
        self.weight = np.sqrt(worth / worth.mean()) if worth.any() else np.ones(len(worth))
        """A dear piece gets more scenarios and a finer tolerance, in proportion to this."""
        self.waiting: list[int] = np.argsort(-worth, kind="stable").tolist()
        self.begun: dict[int, tuple[Task, SampleBound]] = {}
        self.bounds = [floor_of(piece.problem, piece.part_of(task.sample)) for piece in self.pieces]
        self.endings: dict[int, Relaxed] = {}
        self.costs: dict[int, float] = {}

    @property
    def cost(self) -> float:
        """What the pieces' own plans cost. They fit only their own few scenarios."""
        return sum(self.costs.values(), 0.0)

    def improve(self, stopping: Stopping) -> Relaxed:
        """Work on the pieces that are not finished. `stopping.tolerance` is that of a piece of average cost."""
        turn = list(self.waiting)
        for done, n in enumerate(turn):
            if is_past(stopping.deadline):
                break
            tolerance = stopping.tolerance / max(self.weight[n], stopping.tolerance / Bounds.LOOSEST_PIECE)
            with time_share(min(Bounds.PIECE_SPARE / min(len(turn) - done, Bounds.KEPT_PIECES), 1)):
                own, bound = self.begun.pop(n) if n in self.begun else self._begin(n, tolerance)
                cells, until = own.problem.cells * len(own.sample), min(deadline(), stopping.deadline)
                relaxed = bound.improve(own.effort.stopping(cells, tolerance, until))
            self.endings[n] = replace(relaxed, learnt=None)  # Every piece's cuts might not fit in memory.
            if relaxed.bound is not None:
                self.bounds[n] = max(self.bounds[n], relaxed.bound)
            if relaxed.status is not Status.TIME_LIMIT:
                self.waiting.remove(n)
            elif len(self.begun) < Bounds.KEPT_PIECES:
                self.begun[n] = own, bound
        found = list(self.endings.values())
        stopped = any(each.status is Status.ITERATION_LIMIT for each in found)
        status = Status.TIME_LIMIT if self.waiting else Status.ITERATION_LIMIT if stopped else Status.OPTIMAL
        return Relaxed(None, sum(self.bounds), status, found[-1].solver if found else "none")

    def _begin(self, n: int, tolerance: float) -> tuple[Task, SampleBound]:
        """Pick a piece's scenarios, and find no more of a plan than its bound needs to start from."""
        task, piece, pool = self.task, self.pieces[n], self.task.sample
        assert task.start is not None and task.stream is not None
        wanted = round(task.effort.samples * self.weight[n])
        count = min(max(wanted, Samples.FEWEST_PIECE_SCENARIOS), len(pool))
        start, generator = task.start[piece.entries], task.stream.generator(("", ""), "strata", n)
        sample = pick_from(piece.part_of(pool), piece.problem, count, start, generator)
        own = Task(replace(task.effort, problem=piece.problem, way=Way.CUTS), sample)
        descent = Descent(Bounds.PIECE_BLUR, tolerance / 10)
        with time_share(TimeShare.SAMPLE_PLAN):
            found = polish(piece.problem, sample, start, descents=[descent])
        self.costs[n] = found.value
        return own, RescaledBound(own, found.x, found.value)
