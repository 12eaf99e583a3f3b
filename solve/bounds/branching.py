"""The bound on a sample, made tighter by best-first branching on the plan.

Every plan lies in one of the boxes, so the lowest of their bounds holds for them all. Only the lowest box is worked
on, and it starts from the cuts and bases of its parent. One that is far from the best plan so takes a round or two.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import SolveError
from sourceplan.model.choices import narrowed
from sourceplan.model.space import Space, changed, open_flags
from sourceplan.results.status import Status
from sourceplan.runtime.budget import is_past
from sourceplan.solve.bounds.boxes import gains_of, halves, with_implied_shares
from sourceplan.solve.bounds.choice import RescaledBound, is_taken_whole
from sourceplan.solve.bounds.relaxed import Learnt, Relaxed, highest
from sourceplan.solve.bounds.template import compiled_for
from sourceplan.solve.effort import Branching, Stopping
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.solvers.scaling import money_for
from sourceplan.solve.task import Task

OFF = 1e-4
"""A flag under this is off. Settling it could not raise the bound, which its off branch would keep."""
NEARLY_ALL = 0.95
"""A source with this share has next to nothing to take over from the others."""


@dataclass(eq=False)
class _Box:
    space: Space
    start: Array
    relaxed: Relaxed
    """What is known of it so far. Until it is visited, that is what its parent proved."""
    gains: Array | None = None
    """What closing each entry's range is expected to add to the bound."""
    probed: float = math.inf
    """The greatest of those gains when they were last measured."""

    def proven(self) -> float:
        return -np.inf if self.relaxed.bound is None else self.relaxed.bound


class BranchedBound:
    """A bound from a plan and its cost. With contracts, or if it is not found by cuts, only backups are branched on."""

    def __init__(self, task: Task, start: Array, cost: float) -> None:
        self.task, self.start, self.cost = task, start, cost
        self.boxes: list[_Box] = []
        self.narrows = False
        """Whether shares and stocks are split too."""

    def improve(self, stopping: Stopping) -> Relaxed:
        self.boxes = self.boxes or [self._whole_box(stopping)]
        enough = self.cost - max(stopping.tolerance, stopping.slack if self.narrows else 0) * abs(self.cost)
        visits_left, now = stopping.visits, time.monotonic()
        last_visit = now + Branching.TIME * (stopping.deadline - now)
        while True:
            self._visit(self._lowest(), stopping, enough)
            lowest, visits_left, is_split = self._lowest(), visits_left - 1, len(self.boxes) > 1
            if not visits_left or is_past(last_visit if is_split else stopping.deadline):
                break
            # An unsplit relaxation is solved to its end, however tight it is already.
            if lowest.proven() >= enough and (is_split or self._is_finished(lowest)):
                break
            needs_split = lowest.relaxed.cost < enough or self._is_finished(lowest)
            if needs_split and (entry := self._entry_to_split(lowest, visits_left)) is not None:
                self._split(lowest, entry)
            elif self._is_finished(lowest):
                break
        return self._reported(lowest)

    def _lowest(self) -> _Box:
        return min(self.boxes, key=_Box.proven)

    def _whole_box(self, stopping: Stopping) -> _Box:
        effort, problem, sample = self.task.effort, self.task.problem, self.task.sample
        unsolved = Relaxed(None, None, Status.TIME_LIMIT, "")
        # Unless time is to be filled, a single sample's bound stays that of the model that can be exported.
        is_wanted = stopping.visits > 1 and (effort.slack is not None or effort.settings.replications > 1)
        if not (is_wanted and effort.branches_on_shares) or is_taken_whole(self.task):
            return _Box(problem.space, self.start, unsolved)
        learnt = Learnt(compiled_for(problem, sample, narrowing=True))
        self.narrows = True
        return _Box(with_implied_shares(problem.space), self.start, replace(unsolved, learnt=learnt))

    def _task_in(self, box: _Box) -> Task:
        problem = replace(self.task.problem, space=box.space)
        return replace(self.task, effort=replace(self.task.effort, problem=problem))

    def _visit(self, box: _Box, stopping: Stopping, enough: float) -> None:
        stopping = self._briefly(box, stopping, enough) if self.narrows else stopping
        found = RescaledBound(self._task_in(box), box.start, self.cost, box.relaxed.learnt).improve(stopping)
        box.relaxed = replace(found, bound=highest(found.bound, box.relaxed.bound))
        if self.narrows and found.x is not None:
            box.start = found.x

    def _briefly(self, box: _Box, stopping: Stopping, enough: float) -> Stopping:
        """End a visit after some rounds, or once the box is well clear of the next lowest."""
        rival = min((other.proven() for other in self.boxes if other is not box), default=math.inf)
        if math.isfinite(rival):
            stopping = replace(stopping, enough=min(rival + Branching.CLEAR * (self.cost - rival), enough))
        slack = 1 - box.relaxed.cost / self.cost if self.cost > 0 else 0.0
        tolerance = max(stopping.tolerance, Branching.OF_SLACK * min(slack, 1))
        return replace(stopping, tolerance=tolerance, rounds=Branching.ROUNDS, of_slack=0)

    def _is_finished(self, box: _Box) -> bool:
        unvisited = box.relaxed.status is Status.TIME_LIMIT
        return box.relaxed.status is Status.OPTIMAL or not (self.narrows or unvisited)

    def _entry_to_split(self, box: _Box, visits_left: float) -> int | None:
        """Choose the entry that gains most, unless more cuts would gain as much."""
        space, x = box.space, box.relaxed.x
        if x is None or visits_left < 2:
            return None
        flags = open_flags(space)
        useful = (x[flags] > OFF) & (x[space.owner[flags]] < NEARLY_ALL)
        if not self.narrows:
            # Slack adds up over the items, so little is gained before every flag can be settled along one path.
            useful &= visits_left >= 2 * len(flags)
            doubt = np.abs(x[flags[useful]] - 0.5)
            return int(flags[useful][np.argmin(doubt)]) if useful.any() else None
        if box.gains is None or box.gains.max() < Branching.STALE * box.probed:
            task = self._task_in(box)
            box.gains = gains_of(task.problem, task.sample, box.relaxed, money_for(self.cost))
            box.probed = float(box.gains.max())
        # An item's entries have one gain between them, and the widest is split first.
        width = (space.upper - space.lower) / space.unit
        worth = np.where(width > Branching.NARROWEST, box.gains, 0.0)
        worth[flags] *= x[flags] * useful
        entry = int(np.lexsort((width, worth))[-1])
        unproven = box.relaxed.cost - box.proven() if box.relaxed.status is not Status.OPTIMAL else 0.0
        is_worth = worth[entry] > max(unproven, Branching.LEAST_GAIN * abs(self.cost))
        return entry if is_worth else None

    def _split(self, parent: _Box, entry: int) -> None:
        assert parent.relaxed.x is not None
        self.boxes.remove(parent)
        inherited = replace(parent.relaxed, x=None, status=Status.TIME_LIMIT)
        for space in halves(parent.space, entry, parent.relaxed.x):
            try:
                start = nearest_allowed(narrowed(self.task.problem, space), parent.start)
            except SolveError:  # The contracts allow no plan with this source in use.
                continue
            before, after = (each.upper - each.lower for each in (parent.space, space))
            left = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
            gains = None if parent.gains is None else parent.gains * left
            self.boxes.append(_Box(space, start, inherited, gains, parent.probed))

    def _reported(self, lowest: _Box) -> Relaxed:
        x, flags, status = lowest.relaxed.x, open_flags(lowest.space), lowest.relaxed.status
        # Branching uses whatever time it has, so its end is no sign that the sample was hurried.
        if len(self.boxes) > 1 and status is Status.TIME_LIMIT:
            status = Status.ITERATION_LIMIT
        # A flag that is a fraction says little of the best plan's.
        settled = np.clip(self.start, lowest.space.lower, lowest.space.upper)[flags]
        return replace(lowest.relaxed, x=None if x is None else changed(x, flags, settled), status=status)
