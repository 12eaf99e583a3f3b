"""The relaxation solved a scenario at a time: the multi-cut L-shaped method inside a trust region.

Every cut lies under the relaxed cost of every allowed plan, so the master's value without the trust
region is a bound whenever the method stops. Both the cuts and that value are worked out from duals.
"""

import math
import time
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.results.status import Status
from sourceplan.solve.bounds.master import Master
from sourceplan.solve.bounds.relaxed import Cuts, Learnt, Relaxed
from sourceplan.solve.bounds.subproblems import Subproblems
from sourceplan.solve.bounds.template import compiled_for, template_of
from sourceplan.solve.effort import Bounds, Branching, Stopping
from sourceplan.solve.solvers import highs


class _OutOfTime(Exception):
    pass


class CutBound:
    """A bound by cuts from the allowed plan `start`, with costs counted in `money`. It keeps its cuts and bases."""

    def __init__(
        self, problem: Problem, sample: Sample, start: Array, money: float = 1.0, learnt: Learnt | None = None
    ) -> None:
        self.problem, self.sample, self.start, self.money = problem, sample, start, money
        learnt = learnt or Learnt(compiled_for(problem, sample))
        self.compiled, self.cuts = learnt.compiled, list(learnt.cuts)
        template = template_of(problem, sample, self.compiled)
        first, self.integer = template.master, list(template.master.integer)
        self.first = replace(first, cost=first.cost / money, offset=first.offset / money)
        self.subproblems = Subproblems(template, sample, money, dict(learnt.bases))
        floor = min(problem.rules.cost_floor(sample), 0.0) / money
        self.master = Master(self.first, sample.weights, problem.aversion, floor)
        for x, heights, slopes in self.cuts:
            self.master.add_cuts(x, heights / money, slopes / money)
        self.reach = changed(Bounds.AMOUNT_REACH * problem.space.unit, problem.space.shares, 1.0)
        flags = problem.space.flags
        self.start_cost = problem.objective(sample, changed(start, flags, np.rint(start[flags]))) / money
        """What the starting plan costs by the exact rules."""
        self.rounds, self.lower, self.upper = 0, -math.inf, math.inf
        self.proven = -math.inf
        """The reported bound. `lower` is the master's value as HiGHS gives it, and only decides when to stop."""
        self.best: Array | None = None
        """The relaxation's best plan so far, whose relaxed cost is `upper`."""

    def improve(self, stopping: Stopping) -> Relaxed:
        self.stopping, self.rounds = stopping, 0
        try:
            closed = self._run(self.start if self.best is None else self.best)
            status = Status.OPTIMAL if closed else Status.ITERATION_LIMIT
        except _OutOfTime:
            status = Status.TIME_LIMIT
        bound = self.proven * self.money if self.proven > -math.inf else None
        learnt = Learnt(
            self.compiled, tuple(self.cuts[-Branching.KEPT_ROUNDS :]), dict(self.subproblems.bases)
        )
        return Relaxed(self.best, bound, status, highs.SOLVER, learnt, self.upper * self.money)

    def _run(self, start: Array) -> bool:
        """Add cuts, and tell whether the bound came within its tolerance before the rounds ran out."""
        first, tolerance, rounds = self.first, self.stopping.tolerance, self.stopping.rounds
        if not self.integer:
            self._descend(start, first.lower, first.upper, tolerance, rounds)
            return self._closed(self.upper, self.lower, self._loosened(tolerance, self.upper))
        if len(self.integer) > self.stopping.binaries:
            self._descend(start, first.lower, first.upper, 4 * tolerance, rounds)
            return False
        # Cuts made with the binaries free to be fractions are cheap, and hold when they are whole.
        self._descend(start, first.lower, first.upper, 10 * tolerance, rounds // 2)
        for _ in range(Bounds.MOST_INTEGER_SOLVES):
            tolerance = self._loosened(self.stopping.tolerance, self.lower)
            bound, x = self.master.choose(tolerance / 2, self.stopping.deadline)
            self.lower, self.proven = max(self.lower, bound), max(self.proven, bound)
            if self._closed(self.upper, self.lower, tolerance):
                return True
            self._check_time()
            if x is None or self.rounds >= rounds:
                break
            lower, upper = first.lower.copy(), first.upper.copy()
            lower[self.integer] = upper[self.integer] = np.rint(x[self.integer])
            steps = max(rounds // Bounds.MOST_INTEGER_SOLVES, Bounds.FEWEST_INTEGER_ROUNDS)
            self._descend(x[: len(start)], lower, upper, tolerance / 2, steps)
        return False

    def _descend(self, start: Array, lower: Array, upper: Array, tolerance: float, steps: int) -> None:
        """Minimise within the limits, to the tolerance or for so many rounds."""
        unrestricted = lower is self.first.lower
        centre, last = self._propose(start, 1e-5, lower, upper)[1], self.rounds + steps
        # The first steps go to a corner of the box, which lies further off the more sources there are.
        radius = Bounds.FIRST_RADIUS * min(math.sqrt(Bounds.RADIUS_SOURCES / len(self.problem.sources)), 1)
        value = self._evaluate(centre)
        while True:
            if not (self.integer and unrestricted) and value < self.upper:
                self.upper, self.best = value, centre[: len(start)]
            floor, proven = self.master.bound(lower, upper)
            if unrestricted:
                self.lower, self.proven = max(self.lower, floor), max(self.proven, proven)
            enough = tolerance if self.integer else self._loosened(tolerance, self.upper)
            suffices = self.proven * self.money >= self.stopping.enough
            if suffices or self._closed(min(value, self.upper), floor, enough) or self.rounds >= last:
                return
            estimate, x = self._propose(centre[: len(start)], radius, lower, upper)
            # With nothing to gain nearby, what keeps the bound down lies further out.
            while radius < self.problem.calendar.counted and self._closed(value, estimate, tolerance / 4):
                radius *= 4
                estimate, x = self._propose(centre[: len(start)], radius, lower, upper)
            found = self._evaluate(x)
            realised = (value - found) / max(value - estimate, 1e-12)
            radius *= 2 if realised > 0.5 else 0.7 if realised < -1 else 1
            if found < value:
                centre, value = x, found

    def _loosened(self, tolerance: float, relaxed: float) -> float:
        """Loosen a tolerance where the relaxation lies too far under the exact cost for its last digits to matter."""
        slack = 1 - relaxed / self.start_cost if self.start_cost > 0 else 0.0
        return max(tolerance, self.stopping.of_slack * min(slack, 1))

    def _propose(self, centre: Array, radius: float, lower: Array, upper: Array) -> tuple[float, Array]:
        """Find the first stage within `radius` of `centre` that the cuts so far make cheapest, with its estimate."""
        low, high, plan = lower.copy(), upper.copy(), slice(len(centre))
        low[plan] = np.clip(centre - radius * self.reach, lower[plan], upper[plan])
        high[plan] = np.clip(centre + radius * self.reach, lower[plan], upper[plan])
        proposal = self.master.propose(low, high, self.stopping.deadline)
        if proposal is None:
            raise _OutOfTime
        return proposal

    def _evaluate(self, x: Array) -> float:
        """Give the relaxed objective at `x`, and add its cuts to the master."""
        costs, slopes = np.empty(len(self.sample)), np.empty((len(self.sample), len(x)))
        for s in range(len(costs)):
            self._check_time()
            solved = self.subproblems.solve(s, x, self.stopping.deadline)
            if solved is None:
                raise _OutOfTime
            costs[s], slopes[s] = solved
        self.rounds += 1
        self.master.add_cuts(x, costs, slopes)
        self.cuts.append(Cuts(x, costs * self.money, slopes * self.money))
        first_cost = float(self.first.cost @ x) + self.first.offset
        return first_cost + self.problem.aversion.value(costs, self.sample.weights)

    def _check_time(self) -> None:
        if time.monotonic() >= self.stopping.deadline:
            raise _OutOfTime

    @staticmethod
    def _closed(upper: float, lower: float, tolerance: float) -> bool:
        return upper < math.inf and upper - lower <= tolerance * abs(upper) + 1e-9
